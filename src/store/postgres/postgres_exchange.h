/* Sending a command and waiting for its result, never for ever. */
#pragma once

#include "store/postgres/postgres.h"

/* Waits for the outcome of a command; `sent` is what libpq returned on being given it. On success
 * `result`, unless NULL, is set to the last result, for the caller to clear. */
MUST_CHECK Status postgres_await(Store *store, Connection *connection, int sent, PGresult **result);
/* `text` itself if it is UTF-8. PostgreSQL answers other bytes with an error, where a search for
 * them should just find nothing. */
const char *postgres_text(Store *store, const char *text);
