#include "store/queries/retention.h"

#include "store/sql.h"

Status store_log_prune(Store *store, int64_t before)
{
    return sql_change(store, PART_ACTIVITY,
                      "DELETE FROM api_log WHERE serial <= (SELECT MAX(serial) FROM (SELECT serial"
                      " FROM api_log WHERE serial < $1 ORDER BY serial LIMIT 2000) oldest)",
                      VALUES(as_int(before)));
}

Status store_captures_prune(Store *store, int64_t before)
{
    return sql_change(store, PART_ACTIVITY,
                      "DELETE FROM captures WHERE serial IN"
                      " (SELECT serial FROM captures WHERE serial < $1 LIMIT 200)",
                      VALUES(as_int(before)));
}

Status store_usage_prune(Store *store, int64_t day)
{
    return sql_change(store, PART_ACTIVITY,
                      "DELETE FROM key_usage WHERE (key_number, day) IN (SELECT key_number, day"
                      " FROM key_usage stale WHERE day < $1 AND (accepted = 0 OR EXISTS (SELECT 1"
                      " FROM key_usage later WHERE later.key_number = stale.key_number"
                      " AND later.day > stale.day AND later.accepted > 0)) LIMIT 5000)",
                      VALUES(as_int(day)));
}

Status store_deliveries_prune(Store *store, Millis created_before)
{
    return sql_change(store, PART_KEYS,
                      "DELETE FROM deliveries WHERE number IN (SELECT number FROM deliveries"
                      " WHERE due_at IS NULL AND created_at < $1 LIMIT 500)",
                      VALUES(as_int(created_before)));
}

Status store_log_bytes(Store *store, int64_t *bytes)
{
    return sql_one(store, PART_ACTIVITY, store->engine->log_bytes_sql, NO_VALUES, row_read_int,
                   bytes);
}
