/* Writes CSV that a spreadsheet opens as text, whatever the cells hold. */
#pragma once

#include "base/buffer.h"
#include "base/timestamp.h"

/* Without it, Excel reads UTF-8 in the system's code page. */
#define CSV_BYTE_ORDER_MARK "\xEF\xBB\xBF"

/* Each adds a cell and a comma. NULL, or a time of 0, is an empty cell. */
void csv_put_text(Buffer *out, const char *text);
void csv_put_int(Buffer *out, int64_t number);
void csv_put_time(Buffer *out, Millis time);
/* Turns the last comma into a line break. */
void csv_end_row(Buffer *out);
