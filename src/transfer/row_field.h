#pragma once

#include "transfer/reading/record.h"

/* Reads `value` as the core reads the field of that name, and blames `column` for a fault. */
MUST_CHECK Status row_set_field(const Record *record, Column column, const char *field,
                                json_t *value, Key *key);
