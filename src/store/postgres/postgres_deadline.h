/* How long a call waits for the server, and how it fails. */
#pragma once

#include "base/timestamp.h"
#include "store/engine.h"

enum {
    /* How long one call to the store waits for a silent server, connecting included. */
    SERVER_WAIT = 3500,
    /* After a wait in vain, calls fail at once for this long. The requests that queued up
     * meanwhile are then answered, instead of each waiting in its turn. */
    SHEDDING_TIME = SECOND
};

/* What is left of the present call's SERVER_WAIT; 0 when it is over. */
int postgres_time_left(Store *store);
/* Fails with a message of libpq's, put on one line. */
Status postgres_fail(Store *store, const char *message);
/* Fails, and starts the SHEDDING_TIME. */
Status postgres_give_up(Store *store, const char *message);
