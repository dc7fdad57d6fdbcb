#include "store/queries/audit.h"

#include "store/queries/rows.h"

Status store_audit_insert(Store *store, const AuditEntry *entry)
{
    return sql_run(
        store, PART_KEYS,
        "INSERT INTO audit (id, at, action, actor_type, actor_id, actor_name,"
        " address, project_id, mode, target_id, target_name, detail, number)"
        " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, " NEXT_NUMBER("audit") ")",
        VALUES(as_text(entry->id), as_int(entry->at), as_text(entry->action),
               as_text(entry->actor_type), as_text(entry->actor_id), as_text(entry->actor_name),
               as_text(entry->address), as_text(entry->project_id), as_int(entry->mode),
               as_text(entry->target_id), as_text(entry->target_name), as_text(entry->detail)));
}

static void read_entry(Row *row, void *item)
{
    AuditEntry *entry = item;
    entry->number = row_int(row);
    entry->id = row_text(row);
    entry->at = row_int(row);
    entry->action = row_text(row);
    entry->actor_type = row_text(row);
    entry->actor_id = row_text(row);
    entry->actor_name = row_text(row);
    entry->address = row_text(row);
    entry->project_id = row_text(row);
    entry->project_slug = row_text(row);
    entry->mode = row_optional_mode(row);
    entry->target_id = row_text(row);
    entry->target_name = row_text(row);
    entry->detail = row_text(row);
}

#define LED_BY(condition)                                                                          \
    "SELECT a.number, a.id, a.at, a.action, a.actor_type, a.actor_id, a.actor_name, a.address,"    \
    " a.project_id, p.slug, a.mode, a.target_id, a.target_name, a.detail"                          \
    " FROM audit a LEFT JOIN projects p ON p.id = a.project_id WHERE " condition                   \
    " AND ($1 IS NULL OR a.project_id = $1) AND ($3 IS NULL OR a.action = $3)"                     \
    " AND ($4 < 0 OR a.mode = $4) AND a.number < $5 ORDER BY a.number DESC LIMIT $6"

Status store_audit_list(Store *store, const AuditQuery *query, Window window, List *entries)
{
    const char *sql = query->target_id    ? LED_BY("a.target_id = $2")
                      : query->project_id ? LED_BY("a.project_id = $1 AND $2 IS NULL")
                                          : LED_BY("$2 IS NULL");
    return sql_list(store, PART_KEYS, sql,
                    VALUES(as_text(query->project_id), as_text(query->target_id),
                           as_text(query->action), as_int(query->mode), as_int(window.before),
                           as_int(window.limit)),
                    read_entry, sizeof(AuditEntry), entries);
}
