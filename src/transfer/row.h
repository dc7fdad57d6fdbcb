/* From a record to a key. Private to src/transfer. */
#pragma once

#include "transfer/record.h"

MUST_CHECK Status row_read(const Record *record, ImportRow *row);

/* Its parts. The first sets the hashes, the secret, and what lists show of it. */
MUST_CHECK Status row_read_credential(const Record *record, ImportRow *row);
/* Sets the rate limit and the credits. */
MUST_CHECK Status row_read_limits(const Record *record, Key *key);
/* Reads `value` as the core reads the field of that name, and blames `column` for a fault. */
MUST_CHECK Status row_set_field(const Record *record, Column column, const char *field,
                                json_t *value, Key *key);
