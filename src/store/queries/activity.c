#include "store/queries/activity.h"

#include "store/queries/records.h"

#include <string.h>

#define LOG_BYTES_TALLY "log bytes"

enum {
    USAGE_WIDTH = 5,
    /* A row's room beside its long texts, as activity-003.sql reckons it. */
    LOG_ROW_BYTES = 110,
    CAPTURE_ROW_BYTES = 512
};

/* SQLite can measure only the whole file, which holds usage and captures too. */
static bool tallies_log_bytes(const Store *store)
{
    return store->engine == &sqlite_engine;
}

Status store_log_append(Store *store, const LoggedRequest *requests, size_t count)
{
    TRY(record_append(store, &request_table, requests, count));
    if (!tallies_log_bytes(store))
        return STATUS_OK;
    size_t bytes = count * LOG_ROW_BYTES;
    for (const LoggedRequest *request = requests; request < requests + count; request++)
        bytes += strlen(request->path) + (request->permission ? strlen(request->permission) : 0) +
                 (request->owner_id ? strlen(request->owner_id) : 0);
    return store_tally_add(store, LOG_BYTES_TALLY, (int64_t)bytes);
}

Status store_log_bytes(Store *store, int64_t *bytes)
{
    TRY(sql_one(store, PART_ACTIVITY, store->engine->log_bytes_sql, NO_VALUES, row_read_int,
                bytes));
    if (!tallies_log_bytes(store))
        return STATUS_OK;
    /* The tally is an estimate, and the log is never larger than its file. */
    return sql_one(store, PART_ACTIVITY,
                   "SELECT MIN(value, $1) FROM tallies WHERE name = '" LOG_BYTES_TALLY "'",
                   VALUES(as_int(*bytes)), row_read_int, bytes);
}

#define USAGE_TARGET "key_usage (key_number, day, accepted, refused, last_used_at)"
#define ADD_TO_USAGE                                                                               \
    " ON CONFLICT (key_number, day) DO UPDATE SET"                                                 \
    " accepted = key_usage.accepted + excluded.accepted,"                                          \
    " refused = key_usage.refused + excluded.refused,"                                             \
    " last_used_at = CASE WHEN key_usage.last_used_at > excluded.last_used_at"                     \
    " THEN key_usage.last_used_at ELSE excluded.last_used_at END"

static void put_usage(const void *items, size_t index, Value *row)
{
    const KeyUsage *usage = (const KeyUsage *)items + index;
    const Value values[USAGE_WIDTH] = {as_int(usage->key_number), as_int(usage->daily.day),
                                       as_int(usage->daily.accepted), as_int(usage->daily.refused),
                                       as_int(usage->last_used_at)};
    memcpy(row, values, sizeof values);
}

Status store_key_use_add(Store *store, const KeyUsage *usage, size_t count)
{
    Bulk bulk = {.one_row_sql =
                     "INSERT INTO " USAGE_TARGET " VALUES ($1, $2, $3, $4, $5)" ADD_TO_USAGE,
                 .target = USAGE_TARGET,
                 .on_conflict = ADD_TO_USAGE,
                 .width = USAGE_WIDTH,
                 .items = usage,
                 .count = count,
                 .put_row = put_usage};
    return sql_insert_many(store, PART_ACTIVITY, &bulk);
}

Status store_tally_add(Store *store, const char *name, int64_t amount)
{
    return sql_run(store, PART_ACTIVITY,
                   "INSERT INTO tallies (name, value) VALUES ($1, $2)"
                   " ON CONFLICT (name) DO UPDATE SET value = tallies.value + $2",
                   VALUES(as_text(name), as_int(amount)));
}

#define LED_BY(condition)                                                                          \
    "SELECT <requests> FROM api_log r WHERE " condition " serial >= $1 AND serial < $2"            \
    " AND ($3 = 0 OR key_number = $3) AND ($4 = 0 OR project_number = $4)"                         \
    " AND ($5 < 0 OR mode = $5) AND status + 0 BETWEEN $6 AND $7 ORDER BY serial DESC LIMIT $8"

/* Each names an index of the schema, in the words of its definition. */
static const char *choose_statement(const LogQuery *query)
{
    if (query->key_number)
        return LED_BY("key_number IS NOT NULL AND key_number % 251 = $3 % 251 AND");
    if (query->lowest_status > 200 && query->lowest_status == query->highest_status)
        return LED_BY("status > 200 AND status = $6 AND");
    if (query->lowest_status >= 500)
        return LED_BY("status >= 500 AND");
    if (query->mode > 0)
        return LED_BY("mode > 0 AND mode = $5 AND");
    if (query->lowest_status >= 400)
        return LED_BY("status >= 400 AND");
    return query->project_number ? LED_BY("project_number = $4 AND") : LED_BY("");
}

Status store_log_list(Store *store, const LogQuery *query, Window window, List *requests)
{
    return record_list(store, &request_table, choose_statement(query),
                       VALUES(as_int(query->first_serial), as_int(window.before),
                              as_int(query->key_number), as_int(query->project_number),
                              as_int(query->mode), as_int(query->lowest_status),
                              as_int(query->highest_status), as_int(window.limit)),
                       requests);
}

Status store_last_used(Store *store, int64_t key_number, Millis *time)
{
    return sql_one(store, PART_ACTIVITY,
                   "SELECT MAX(last_used_at) FROM key_usage WHERE key_number = $1",
                   VALUES(as_int(key_number)), row_read_int, time);
}

static void read_day(Row *row, void *item)
{
    DailyUsage *usage = item;
    usage->day = row_int(row);
    usage->accepted = row_int(row);
    usage->refused = row_int(row);
}

Status store_key_use_list(Store *store, int64_t key_number, int64_t first_day, List *days)
{
    return sql_list(store, PART_ACTIVITY,
                    "SELECT day, accepted, refused FROM key_usage"
                    " WHERE key_number = $1 AND day >= $2 ORDER BY day",
                    VALUES(as_int(key_number), as_int(first_day)), read_day, sizeof(DailyUsage),
                    days);
}

static void read_tally(Row *row, void *item)
{
    Tally *tally = item;
    tally->name = row_text(row);
    tally->value = row_int(row);
}

Status store_tallies_list(Store *store, List *tallies)
{
    return sql_list(store, PART_ACTIVITY, "SELECT name, value FROM tallies ORDER BY name",
                    NO_VALUES, read_tally, sizeof(Tally), tallies);
}

Status store_capture_insert(Store *store, Capture *capture, int64_t kept)
{
    int64_t bytes = CAPTURE_ROW_BYTES + (int64_t)strlen(capture->json);
    TRY(record_insert(store, &capture_table, capture,
                      (ExtraColumns){"bytes", VALUES(as_int(bytes))}));
    return sql_run(store, PART_ACTIVITY,
                   "DELETE FROM captures WHERE project_id = $1 AND serial <= (SELECT serial"
                   " FROM captures WHERE project_id = $1 ORDER BY serial DESC LIMIT 1 OFFSET $2)",
                   VALUES(as_text(capture->project_id), as_int(kept)));
}

#define CAPTURES_WHERE(condition)                                                                  \
    "SELECT <captures> FROM captures c"                                                            \
    " WHERE " condition " AND serial < $2 ORDER BY serial DESC LIMIT $3"

Status store_captures_list(Store *store, const char *project_id, Window window, List *captures)
{
    return record_list(
        store, &capture_table,
        project_id ? CAPTURES_WHERE("project_id = $1") : CAPTURES_WHERE("$1 IS NULL"),
        VALUES(as_text(project_id), as_int(window.before), as_int(window.limit)), captures);
}
