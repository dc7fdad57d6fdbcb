/* Examining and copying SQLite's files. Only for a store on SQLite. */
#pragma once

#include "store/store.h"

/* STATUS_UNAVAILABLE, with the first damage in store_error, unless the part's file is sound. */
MUST_CHECK Status store_examine_file(Store *store, StorePart part);
/* Writes the part as it is at one moment to a new file, and holds up no writer meanwhile. */
MUST_CHECK Status store_copy_file(Store *store, StorePart part, const char *path);
/* Readies such a copy for use by many processes. */
MUST_CHECK Status store_adopt_copy(Store *store, StorePart part);
/* const char * items: the table of each row that refers to a row that is not there. */
MUST_CHECK Status store_broken_references(Store *store, List *tables);
