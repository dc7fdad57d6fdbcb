#include "api.h"
#include "core/records/audit.h"
#include "core/records/logs.h"
#include "core/records/public_json.h"

Status list_logs(Request *request, json_t *input, Reply *reply)
{
    Page page;
    TRY(log_list(request->context, input, &page));
    Buffer *out = list_open(reply);
    LIST_EACH (LogEntry, entry, page.items)
        json_put_log_entry(out, entry);
    return list_close(reply, &page);
}

static void put_audit_entry(Buffer *out, const AuditEntry *entry)
{
    json_open(out, NULL);
    json_put_columns(out, &audit_table, entry);
    json_open(out, "actor");
    json_put_text(out, "type", entry->actor_type);
    json_put_text(out, "id", entry->actor_id);
    json_put_text(out, "name", entry->actor_name);
    json_close(out);
    json_open(out, "target");
    json_put_text(out, "id", entry->target_id);
    json_put_text(out, "name", entry->target_name);
    json_close(out);
    json_close(out);
}

Status list_audit(Request *request, json_t *input, Reply *reply)
{
    Page page;
    TRY(audit_list(request->context, input, &page));
    Buffer *out = list_open(reply);
    LIST_EACH (AuditEntry, entry, page.items)
        put_audit_entry(out, entry);
    return list_close(reply, &page);
}
