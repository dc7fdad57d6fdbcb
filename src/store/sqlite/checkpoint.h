/* Checkpoints: copying a database's write-ahead log (WAL) into it, so that the log can start again.
 *
 * SQLite before 3.51.3 has a race there, the "WAL-reset bug". A checkpoint reads the log's length;
 * a writer starts the log again; the checkpoint marks that length of the new log as copied. What is
 * committed next never reaches the database. So every checkpoint is made here, out of the race's
 * reach, except the one that SQLite makes on closing, when it has locked out everyone else. */
#pragma once

#include "store/store.h"

#include <sqlite3.h>

/* For a connection's WAL hook, which replaces SQLite's automatic checkpoints. `frames` is the log's
 * length in pages. What fails is tried again after the next commit. The busy handler of `database`
 * must not wait meanwhile. */
void checkpoint_when_due(Store *store, sqlite3 *database, int frames);
