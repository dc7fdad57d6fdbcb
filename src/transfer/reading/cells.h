/* Times, numbers and truth values, as databases and spreadsheets write them. An empty cell leaves
 * the result as it is. Private to src/transfer. */
#pragma once

#include "transfer/reading/record.h"

/* The cell as text, whatever its JSON type; NULL if it is empty. */
const char *cell_text(const Record *record, Column column);
MUST_CHECK Status cell_bool(const Record *record, Column column, bool *value);
/* Not negative. */
MUST_CHECK Status cell_number(const Record *record, Column column, int64_t *number);
MUST_CHECK Status cell_time(const Record *record, Column column, BareDate bare, Millis *time);
