#include "store/queries/keys.h"

#include "base/text.h"
#include "store/queries/key_search.h"
#include "store/queries/rows.h"

/* The columns that an edit can change, which follow the id in both statements below. */
#define CHANGING_VALUES(key)                                                                       \
    as_text((key)->id), as_text((key)->name), as_int((key)->scope), as_text((key)->permissions),   \
        as_optional((key)->expires_at), as_optional((key)->revoked_at), as_int((key)->enabled),    \
        as_int((key)->version), as_int((key)->rate_limit.limit),                                   \
        as_int((key)->rate_limit.window_seconds), as_text((key)->credits.account),                 \
        as_int((key)->credits.granted), as_int((key)->credits.granted_at),                         \
        as_int((key)->credits.refill_amount), as_int((key)->credits.refill),                       \
        as_text((key)->allowed_ips), as_text((key)->owner_id), as_text((key)->meta),               \
        as_text((key)->rotated_to), as_int((key)->credits.granted_period)

Status store_key_insert(Store *store, Key *key, const KeyHashes *hashes, Millis now)
{
    TRY(sql_one(store, PART_KEYS, "SELECT " NEXT_NUMBER("api_keys"), NO_VALUES, row_read_int,
                &key->number));
    bool arrives_expired = key->expires_at && key->expires_at <= now;
    TRY(sql_insert(
        store, PART_KEYS,
        "INSERT INTO api_keys (id, name, level, scopes, expires_at, revoked_at, enabled, version,"
        " rate_limit, rate_window, credit_account, credits_granted, credits_granted_at,"
        " refill_amount, refill, allowed_ips, owner_id, meta, rotated_to, credits_period, number, "
        "secret_hash,"
        " slow_hash, idempotency_hash, key_prefix, display_prefix, last4, project_id, mode,"
        " created_by_id, created_by_name, created_at, lineage_id, rotated_from, expiry_notice)"
        " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18,"
        " $19, $20, $21, $22, $23, $24, $25, $26, $27, $28, $29, $30, $31, $32, $33, $34, $35)"
        " ON CONFLICT DO NOTHING",
        VALUES(CHANGING_VALUES(key), as_int(key->number), as_text(hashes->secret),
               as_text(hashes->slow), as_text(hashes->idempotency), as_text(key->key_prefix),
               as_text(key->display_prefix), as_text(key->last4), as_text(key->project_id),
               as_int(key->mode), as_text(key->created_by_id), as_text(key->created_by_name),
               as_int(key->created_at),
               as_text(text_equal(key->lineage_id, key->id) ? NULL : key->lineage_id),
               as_text(key->rotated_from),
               as_int(arrives_expired ? NOTICE_EXPIRED : NOTICE_NONE))));
    return sql_run(store, PART_KEYS, "INSERT INTO key_search (rowid, words) VALUES ($1, $2)",
                   VALUES(as_int(key->number), as_text(key_search_words(store->arena, key))));
}

Status store_key_update(Store *store, const Key *key)
{
    TRY(sql_change(store, PART_KEYS,
                   "UPDATE api_keys SET name = $2, level = $3, scopes = $4, expires_at = $5,"
                   " expiry_notice = CASE WHEN expires_at = $5 THEN expiry_notice ELSE 0 END,"
                   " revoked_at = $6, enabled = $7, version = $8, rate_limit = $9,"
                   " rate_window = $10, credit_account = $11, credits_granted = $12,"
                   " credits_granted_at = $13, refill_amount = $14, refill = $15,"
                   " allowed_ips = $16, owner_id = $17, meta = $18, rotated_to = $19, "
                   "credits_period = $20 WHERE id = $1",
                   VALUES(CHANGING_VALUES(key))));
    return sql_run(store, PART_KEYS,
                   "UPDATE key_search SET words = $2 WHERE rowid = $1 AND words <> $2",
                   VALUES(as_int(key->number), as_text(key_search_words(store->arena, key))));
}

Status store_key_get(Store *store, const char *id, Key *key)
{
    return sql_one(store, PART_KEYS, SELECT_KEYS " WHERE k.id = $1", VALUES(as_text(id)),
                   row_read_key, key);
}

Status store_key_get_by_number(Store *store, int64_t number, Key *key)
{
    return sql_one(store, PART_KEYS, SELECT_KEYS " WHERE k.number = $1", VALUES(as_int(number)),
                   row_read_key, key);
}

Status store_key_get_by_idempotency(Store *store, const char *hash, Key *key)
{
    return sql_one(store, PART_KEYS, SELECT_KEYS " WHERE k.idempotency_hash = $1",
                   VALUES(as_text(hash)), row_read_key, key);
}

typedef struct KeyAndProject {
    Key *key;
    Project *project;
} KeyAndProject;

static void read_key_and_project(Row *row, void *context)
{
    KeyAndProject *both = context;
    row_read_key(row, both->key);
    row_read_project(row, both->project);
}

Status store_key_get_by_hash(Store *store, const char *secret_hash, const char *project_name,
                             Key *key, Project *project)
{
    return sql_one(store, PART_KEYS,
                   "SELECT " KEY_COLUMNS ", " PROJECT_COLUMNS " FROM api_keys k"
                   " LEFT JOIN projects p ON p.id = COALESCE(k.project_id,"
                   " (SELECT id FROM projects WHERE slug = $2), $2)"
                   " WHERE k.secret_hash = $1",
                   VALUES(as_text(secret_hash), as_lowercase(store, project_name)),
                   read_key_and_project, &(KeyAndProject){key, project});
}

static void read_slow_key(Row *row, void *item)
{
    SlowKey *key = item;
    key->id = row_text(row);
    key->prefix = row_text(row);
    key->slow_hash = row_text(row);
}

Status store_slow_key_possible(Store *store, const char *start, const char *secret_hash)
{
    return sql_one(store, PART_KEYS,
                   "SELECT 1 FROM api_keys WHERE slow_hash IS NOT NULL"
                   " AND display_prefix BETWEEN substr($1, 1, CAST($2 AS INTEGER)) AND $1"
                   " UNION ALL SELECT 1 FROM api_keys WHERE secret_hash = $3 LIMIT 1",
                   VALUES(as_text(start), as_int(SLOW_PREFIX_SHORTEST), as_text(secret_hash)), NULL,
                   NULL);
}

Status store_slow_keys_find(Store *store, const char *start, List *slow_keys)
{
    return sql_list(
        store, PART_KEYS,
        "WITH RECURSIVE starts (prefix) AS (SELECT CAST($1 AS TEXT) UNION ALL"
        " SELECT substr(prefix, 1, length(prefix) - 1) FROM starts"
        " WHERE length(prefix) > $2)"
        " SELECT id, prefix, slow_hash FROM starts CROSS JOIN api_keys"
        " WHERE slow_hash IS NOT NULL AND display_prefix = prefix"
        " ORDER BY length(prefix) DESC, number LIMIT $3",
        VALUES(as_text(start), as_int(SLOW_PREFIX_SHORTEST), as_int(SLOW_KEYS_PER_PREFIX)),
        read_slow_key, sizeof(SlowKey), slow_keys);
}

Status store_slow_key_upgrade(Store *store, const char *id, const char *secret_hash,
                              const char *last4)
{
    return sql_run(store, PART_KEYS,
                   "UPDATE api_keys SET secret_hash = $2, slow_hash = NULL, last4 = $3"
                   " WHERE id = $1",
                   VALUES(as_text(id), as_text(secret_hash), as_text(last4)));
}

#define LINE "COALESCE(lineage_id, id)"
#define UNENDED_IN_PROJECT                                                                         \
    " FROM api_keys WHERE project_id = $1 AND revoked_at IS NULL AND (expires_at IS NULL OR "      \
    "expires_at > $2)"

Status store_keys_count_for_plan(Store *store, const char *project_id, const char *except_lineage,
                                 Millis now, int64_t *count)
{
    return sql_one(store, PART_KEYS,
                   "SELECT COUNT(DISTINCT " LINE ")" UNENDED_IN_PROJECT
                   " AND enabled = 1 AND ($3 IS NULL OR " LINE " <> $3)",
                   VALUES(as_text(project_id), as_int(now), as_text(except_lineage)), row_read_int,
                   count);
}

Status store_keys_count_in_grace(Store *store, const char *project_id, Millis now, int64_t *count)
{
    return sql_one(store, PART_KEYS,
                   "SELECT COUNT(*)" UNENDED_IN_PROJECT " AND rotated_to IS NOT NULL",
                   VALUES(as_text(project_id), as_int(now)), row_read_int, count);
}

Status store_keys_awaiting_notice(Store *store, ExpiryNotice last, Millis until, List *keys)
{
    return sql_list(store, PART_KEYS,
                    SELECT_KEYS " WHERE k.expires_at IS NOT NULL AND k.revoked_at IS NULL"
                                " AND k.expiry_notice = $1 AND k.expires_at <= $2"
                                " ORDER BY k.expires_at LIMIT 200",
                    VALUES(as_int(last), as_int(until)), row_read_key, sizeof(Key), keys);
}

Status store_key_set_notice(Store *store, const char *id, ExpiryNotice notice)
{
    return sql_run(store, PART_KEYS, "UPDATE api_keys SET expiry_notice = $2 WHERE id = $1",
                   VALUES(as_text(id), as_int(notice)));
}
