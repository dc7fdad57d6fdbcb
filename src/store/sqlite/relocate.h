/* Copying an installation from its SQLite files into PostgreSQL. */
#pragma once

#include "store/store.h"

typedef struct TableCount {
    const char *table;
    int64_t source;
    int64_t target;
} TableCount;

/* Whether a process has the SQLite files open. Ask before this one opens them. */
bool store_source_is_open(Store *store);
/* Copies a snapshot of every table in the store's data folder, in one transaction that commits only
 * if the counts agree. `counts` gets TableCount items. Any failure has its cause in store_error. */
MUST_CHECK Status store_relocate(Store *store, const char *url, List *counts);
