/* A store's connections: opened on first use, and replaced after a failure. Private to src/store.
 */
#pragma once

#include "store/engine.h"

/* The open, migrated connection of a part. */
MUST_CHECK Status connection_get(Store *store, StorePart part, Connection **connection);
/* The one that connection_get gave last, as it is. */
Connection *connection_in_use(const Store *store, StorePart part);
/* Passes `status` on, and has the connection count as stale if it was a failure. */
Status connection_watch(Store *store, StorePart part, Status status);
/* Whether a call that ended in `status` should be made once more. Drops the lost connection. */
bool connection_should_repeat(Store *store, StorePart part, Status status);

void connections_close_stale(Store *store);
void connections_close(Store *store);
