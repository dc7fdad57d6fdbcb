#include "store/queries/retention.h"

#include "store/sql.h"

Status store_log_prune(Store *store, int64_t before, int64_t most_rows)
{
    return sql_change(store, PART_ACTIVITY,
                      "DELETE FROM api_log WHERE serial <= (SELECT MAX(serial) FROM (SELECT serial"
                      " FROM api_log WHERE serial < $1 ORDER BY serial LIMIT $2) oldest)",
                      VALUES(as_int(before), as_int(most_rows)));
}

Status store_captures_prune(Store *store, int64_t before)
{
    return sql_change(store, PART_ACTIVITY,
                      "DELETE FROM captures WHERE serial IN"
                      " (SELECT serial FROM captures WHERE serial < $1 LIMIT 200)",
                      VALUES(as_int(before)));
}

static Status delete_captures(Store *store, const List *serials)
{
    LIST_EACH (const int64_t, serial, *serials)
        TRY(sql_run(store, PART_ACTIVITY, "DELETE FROM captures WHERE serial = $1",
                    VALUES(as_int(*serial))));
    return STATUS_OK;
}

Status store_captures_fit(Store *store, int64_t most_bytes)
{
    int64_t bytes = 0;
    TRY(sql_one(store, PART_ACTIVITY, "SELECT CAST(SUM(bytes) AS BIGINT) FROM captures", NO_VALUES,
                row_read_int, &bytes));
    if (bytes <= most_bytes)
        return STATUS_NOT_FOUND;
    /* A capture's depth is the room that it and its project's newer ones take. The deepest go. */
    List serials;
    TRY(sql_list(
        store, PART_ACTIVITY,
        "SELECT serial FROM (SELECT serial,"
        " SUM(bytes) OVER (ORDER BY depth, serial DESC) AS total FROM (SELECT serial, bytes,"
        " SUM(bytes) OVER (PARTITION BY project_id ORDER BY serial DESC) AS depth"
        " FROM captures) by_project) by_depth WHERE total > $1 ORDER BY total DESC LIMIT 500",
        VALUES(as_int(most_bytes)), row_read_int, sizeof(int64_t), &serials));
    if (!serials.count)
        return STATUS_NOT_FOUND;
    TRY(store_begin(store, PART_ACTIVITY));
    return store_finish(store, PART_ACTIVITY, delete_captures(store, &serials));
}

Status store_key_use_prune(Store *store, int64_t day)
{
    return sql_change(store, PART_ACTIVITY,
                      "DELETE FROM key_usage WHERE (key_number, day) IN (SELECT key_number, day"
                      " FROM key_usage stale WHERE day < $1 AND (accepted = 0 OR EXISTS (SELECT 1"
                      " FROM key_usage later WHERE later.key_number = stale.key_number"
                      " AND later.day > stale.day AND later.accepted > 0)) LIMIT 5000)",
                      VALUES(as_int(day)));
}

static void read_span(Row *row, void *item)
{
    DeliverySpan *span = item;
    span->first = row_int(row);
    span->last = row_int(row);
}

#define SPAN_WHERE(condition)                                                                      \
    "SELECT MIN(number), MAX(number) FROM (SELECT number FROM deliveries WHERE " condition         \
    " ORDER BY number LIMIT 500) batch HAVING COUNT(*) > 0"

Status store_deliveries_prune(Store *store, Millis created_before)
{
    DeliverySpan span;
    TRY(sql_one(store, PART_KEYS, SPAN_WHERE("due_at IS NULL AND created_at < $1"),
                VALUES(as_int(created_before)), read_span, &span));
    return sql_run(store, PART_KEYS,
                   "DELETE FROM deliveries"
                   " WHERE due_at IS NULL AND created_at < $1 AND number BETWEEN $2 AND $3",
                   VALUES(as_int(created_before), as_int(span.first), as_int(span.last)));
}

Status store_webhooks_crowded(Store *store, int64_t kept, List *ids)
{
    return sql_list(store, PART_KEYS,
                    "SELECT webhook_id FROM deliveries GROUP BY webhook_id HAVING COUNT(*) > $1",
                    VALUES(as_int(kept)), row_read_text, sizeof(char *), ids);
}

#define IN_QUEUE "webhook_id = $1 AND CASE WHEN due_at IS NULL THEN 0 ELSE 1 END = $2"
#define SURPLUS_VALUES(surplus)                                                                    \
    as_text((surplus)->webhook_id), as_int((surplus)->pending), as_int((surplus)->created_before)

Status store_surplus_find(Store *store, const Surplus *surplus, DeliverySpan *span)
{
    return sql_one(store, PART_KEYS,
                   SPAN_WHERE(IN_QUEUE " AND created_at < $3 AND number <= (SELECT number"
                                       " FROM deliveries WHERE " IN_QUEUE
                                       " ORDER BY number DESC LIMIT 1 OFFSET $4)"),
                   VALUES(SURPLUS_VALUES(surplus), as_int(surplus->kept)), read_span, span);
}

static void read_removed(Row *row, void *item)
{
    RemovedDelivery *removed = item;
    removed->event = row_text(row);
    removed->created_at = row_int(row);
}

Status store_surplus_delete(Store *store, const Surplus *surplus, DeliverySpan span, List *removed)
{
    return sql_list(store, PART_KEYS,
                    "DELETE FROM deliveries WHERE " IN_QUEUE " AND created_at < $3"
                    " AND number BETWEEN $4 AND $5 RETURNING event, created_at",
                    VALUES(SURPLUS_VALUES(surplus), as_int(span.first), as_int(span.last)),
                    read_removed, sizeof(RemovedDelivery), removed);
}
