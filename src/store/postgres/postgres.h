/* A connection of the PostgreSQL engine. Private to src/store. */
#pragma once

#include "store/engine.h"
#include "store/postgres/postgres_library.h"

struct Connection {
    PGconn *link;
    bool is_broken; /* lost, or left in the middle of an exchange */
    bool has_version_table;
    int64_t checked_at;
    const char *prepared[STATEMENT_SLOTS];
};
