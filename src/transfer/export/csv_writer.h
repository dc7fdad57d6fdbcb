/* Writes CSV that a spreadsheet opens as text, whatever the cells hold. */
#pragma once

#include "base/buffer.h"

/* Without it, Excel reads UTF-8 in the system's code page. */
#define CSV_BYTE_ORDER_MARK "\xEF\xBB\xBF"

/* Adds a cell and a comma. NULL is an empty cell. */
void csv_put_text(Buffer *out, const char *text);
/* Turns the last comma into a line break. */
void csv_end_row(Buffer *out);
