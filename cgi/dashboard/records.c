/* The API Logs, Test Inbox and Audit tabs. */
#include "core/acting/access.h"
#include "core/checks/verify.h"
#include "core/records/audit.h"
#include "core/records/logs.h"
#include "core/records/metrics.h"
#include "formats.h"
#include "model/request_id.h"
#include "pages.h"
#include "views.h"

static json_t *request_view(const Visit *visit, const void *item)
{
    const LogEntry *entry = item;
    const LoggedRequest *request = &entry->request;
    Arena *arena = visit->context->arena;
    return json_pack("{ss? so ss ss ss si sb ss? ss ss? ss? ss? ss?}", "source",
                     request->source == SOURCE_GATE ? "Gate" : NULL, "time",
                     time_view(visit, request_serial_time(request->serial)), "request_id",
                     request_id_text(arena, request->serial), "method", request->method, "path",
                     request->path, "http", request->status, "refused", request->status >= 400,
                     "code", request->code, "latency",
                     arena_format(arena, "%.2f", (double)request->latency_micros / 1000), "address",
                     request->address, "key_id", entry->key_id, "key_name", entry->key_name,
                     "project", entry->project_slug);
}

const Listing log_listing = {log_list, "key status mode from to requestId", true, sizeof(LogEntry),
                             request_view};

Status show_logs(Visit *visit)
{
    Context *context = visit->context;
    json_t *data = NULL;
    Status status = list_view(visit, &log_listing, &data);
    /* The count covers every project, so only admins are told it. */
    int64_t dropped = metrics_dropped_rows(context);
    const char *count = access_is_account_wide(&context->actor) && dropped
                            ? number_text(context->arena, dropped)
                            : NULL;
    if (status == STATUS_UNAVAILABLE && count)
        return refuse(context, status, NULL,
                      "The API log cannot be read. Key checks do not depend "
                      "on it, but %s rows have been dropped",
                      count);
    TRY(status);
    json_object_update(
        data, json_pack("{so ss? sI}", "table",
                        table_view("records/requests", json_object_get(data, "rows")), "dropped",
                        count, "days", (json_int_t)context->settings->log_days));
    return page_show(visit, "records/logs", "API Logs", data);
}

static json_t *capture_view(const Visit *visit, const void *item)
{
    const Capture *capture = item;
    return json_pack("{so ss ss? ss}", "time",
                     time_view(visit, request_serial_time(capture->serial)), "key_name",
                     capture->key_name, "recipient", capture->recipient, "json",
                     json_pretty(capture->json));
}

Status show_inbox(Visit *visit)
{
    static const Listing listing = {capture_list, "", true, sizeof(Capture), capture_view};
    json_t *data = NULL;
    TRY(list_view(visit, &listing, &data));
    return page_show(visit, "records/inbox", "Test Inbox", data);
}

static json_t *change_view(const Visit *visit, const void *item)
{
    const AuditEntry *entry = item;
    return json_pack("{so ss ss ss? ss? ss ss? ss}", "time", time_view(visit, entry->at), "change",
                     name_label(visit->context->arena, entry->action), "actor", entry->actor_name,
                     "address", entry->address, "in_project", entry->project_slug, "target_name",
                     entry->target_name, "key_id", entry->mode == NO_MODE ? NULL : entry->target_id,
                     "detail", entry->detail);
}

const Listing audit_listing = {audit_list, "target action", true, sizeof(AuditEntry), change_view};

Status show_audit(Visit *visit)
{
    json_t *data = NULL;
    TRY(list_view(visit, &audit_listing, &data));
    return page_show(visit, "records/audit", "Audit", data);
}
