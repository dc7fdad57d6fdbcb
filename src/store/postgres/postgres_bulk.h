/* Many rows in one statement. */
#pragma once

#include "store/postgres/postgres.h"

MUST_CHECK Status postgres_insert_many(Store *store, Connection *connection, const Bulk *bulk);
