/* What the files of the PostgreSQL engine share. Private to src/store. */
#pragma once

#include "base/timestamp.h"
#include "store/engine.h"
#include "store/postgres/postgres_library.h"

enum {
    /* How long one call to the store waits for a silent server, connecting included. */
    SERVER_WAIT = 3500,
    /* After a wait in vain, calls fail at once for this long. The requests that queued up
     * meanwhile are then answered, instead of each waiting in its turn. */
    SHEDDING_TIME = SECOND,
    STATEMENT_SLOTS = 256,
    MOST_PARAMETERS = 40
};

struct Connection {
    PGconn *link;
    bool is_broken; /* lost, or left in the middle of an exchange */
    bool has_version_table;
    int64_t checked_at;
    const char *prepared[STATEMENT_SLOTS];
};

/* postgres_connect.c */

/* Connects to the first of the URL's hosts that takes writes. */
MUST_CHECK Status postgres_connect(Store *store, PGconn **link);
/* Whether the server at the other end still responds to a new connection. */
bool postgres_is_alive(Store *store, PGconn *link);

/* postgres_exchange.c */

/* What is left of the present call's SERVER_WAIT; 0 when it is over. */
int postgres_time_left(Store *store);
/* Fails with a message of libpq's, put on one line. */
Status postgres_fail(Store *store, const char *message);
/* Fails, and starts the SHEDDING_TIME. */
Status postgres_give_up(Store *store, const char *message);
/* Waits for the outcome of a command; `sent` is what libpq returned on being given it. On success
 * `result`, unless NULL, is set to the last result, for the caller to clear. */
MUST_CHECK Status postgres_await(Store *store, Connection *connection, int sent, PGresult **result);
/* `text` itself if it is UTF-8. PostgreSQL answers other bytes with an error, where a search for
 * them should just find nothing. */
const char *postgres_text(Store *store, const char *text);

/* postgres_bulk.c */

MUST_CHECK Status postgres_insert_many(Store *store, Connection *connection, const Bulk *bulk);
