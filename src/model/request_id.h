/* A request's serial is its start in microseconds, then 12 bits of the process id. So the log's
 * primary key also serves to find a time or a request id, with no further index to keep up. */
#pragma once

#include "base/timestamp.h"

/* Greater than any that this thread was given in the last second. */
int64_t request_serial_new(int64_t micros);
Millis request_serial_time(int64_t serial);
/* The lowest serial of that millisecond. */
int64_t request_serial_at(Millis time);

/* "req_" and 16 hexadecimal digits. */
const char *request_id_text(Arena *arena, int64_t serial);
MUST_CHECK bool request_id_parse(const char *text, int64_t *serial);
