/* Many rows in one statement. */
#pragma once

#include "store/postgres/postgres_connection.h"

MUST_CHECK Status postgres_insert_many(Store *store, Connection *connection, const Bulk *bulk);
