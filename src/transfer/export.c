#include "transfer/export.h"

#include "core/input/walk.h"
#include "core/keys/keys.h"
#include "core/records/logs.h"
#include "core/records/public_json.h"
#include "model/request_id.h"
#include "transfer/csv_writer.h"

const char *const export_format_names[] = {[EXPORT_CSV] = "csv", [EXPORT_JSON] = "json", NULL};

typedef struct Subject {
    Status (*list)(Context *context, json_t *query, Page *page);
    size_t item_size;
    const char *csv_header;
    void (*put_csv)(Buffer *out, const void *item, Millis now);
    void (*put_json)(Buffer *out, const void *item, Millis now);
} Subject;

static void put_int_if(Buffer *out, bool is_set, int64_t number)
{
    if (is_set)
        csv_put_int(out, number);
    else
        csv_put_text(out, NULL);
}

static const char key_header[] =
    "id,name,keyPrefix,displayPrefix,last4,projectId,projectSlug,mode,scope,scopes,status,enabled,"
    "createdBy,createdAt,expiresAt,lastUsedAt,revokedAt,rateLimit.limit,rateLimit.windowSeconds,"
    "credits.remaining,credits.refill.amount,credits.refill.interval,allowedIps,ownerId,meta,"
    "rotatedFrom,rotatedTo,version";

static void put_key_csv(Buffer *out, const void *item, Millis now)
{
    const Key *key = item;
    const Credits *credits = &key->credits;
    csv_put_text(out, key->id);
    csv_put_text(out, key->name);
    csv_put_text(out, key->key_prefix);
    csv_put_text(out, key->display_prefix);
    csv_put_text(out, key->last4);
    csv_put_text(out, key->project_id);
    csv_put_text(out, key->project_slug);
    csv_put_text(out, mode_names[key->mode]);
    csv_put_text(out, scope_names[key->scope]);
    csv_put_text(out, key->permissions);
    csv_put_text(out, key_status_names[key_status(key, now)]);
    csv_put_text(out, key->enabled ? "true" : "false");
    csv_put_text(out, key->created_by_name);
    csv_put_time(out, key->created_at);
    csv_put_time(out, key->expires_at);
    csv_put_time(out, key->last_used_at);
    csv_put_time(out, key->revoked_at);
    put_int_if(out, key->rate_limit.limit, key->rate_limit.limit);
    put_int_if(out, key->rate_limit.limit, key->rate_limit.window_seconds);
    put_int_if(out, credits->account, credits->remaining);
    put_int_if(out, credits->refill_amount, credits->refill_amount);
    csv_put_text(out, credits->refill_amount ? refill_names[credits->refill] : NULL);
    csv_put_text(out, key->allowed_ips);
    csv_put_text(out, key->owner_id);
    csv_put_text(out, key->meta);
    csv_put_text(out, key->rotated_from);
    csv_put_text(out, key->rotated_to);
    csv_put_int(out, key->version);
}

static void put_key_json(Buffer *out, const void *item, Millis now)
{
    json_put_key(out, NULL, item, now);
}

static const char log_header[] = "requestId,time,source,method,path,status,code,latencyMs,address,"
                                 "keyId,keyName,projectId,projectSlug,mode";

static void put_log_csv(Buffer *out, const void *item, Millis now)
{
    (void)now;
    const LogEntry *entry = item;
    const LoggedRequest *request = &entry->request;
    csv_put_text(out, request_id_text(out->arena, request->serial));
    csv_put_time(out, request_serial_time(request->serial));
    csv_put_text(out, request_source_names[request->source]);
    csv_put_text(out, request->method);
    csv_put_text(out, request->path);
    csv_put_int(out, request->status);
    csv_put_text(out, request->code ? request->code : status_info(STATUS_OK)->code);
    csv_put_text(out, arena_format(out->arena, "%.3f", (double)request->latency_micros / 1000));
    csv_put_text(out, request->address);
    csv_put_text(out, entry->key_id);
    csv_put_text(out, entry->key_name);
    csv_put_text(out, entry->project_id);
    csv_put_text(out, entry->project_slug);
    csv_put_text(out, request->mode == NO_MODE ? NULL : mode_names[request->mode]);
}

static void put_log_json(Buffer *out, const void *item, Millis now)
{
    (void)now;
    json_put_log_entry(out, item);
}

static void put_csv_page(Buffer *out, const Subject *subject, const Walk *walk, bool is_first,
                         Millis now)
{
    if (is_first)
        buffer_format(out, CSV_BYTE_ORDER_MARK "%s\r\n", subject->csv_header);
    for (size_t i = 0; i < walk->page.items.count; i++) {
        subject->put_csv(out, (const char *)walk->page.items.items + i * subject->item_size, now);
        csv_end_row(out);
    }
}

/* The closing bracket comes last, so an export that was cut short is not valid JSON. */
static void put_json_page(Buffer *out, const Subject *subject, const Walk *walk, bool is_first,
                          Millis now)
{
    if (is_first)
        buffer_add_char(out, '[');
    for (size_t i = 0; i < walk->page.items.count; i++) {
        buffer_add_text(out, is_first && i == 0 ? "\n" : ",\n");
        subject->put_json(out, (const char *)walk->page.items.items + i * subject->item_size, now);
    }
    if (walk->done)
        buffer_add_text(out, "\n]\n");
}

static Status export(Context *context, const Subject *subject, json_t *query, ExportFormat format,
                     ExportSink sink, void *target)
{
    Walk walk = {.list = subject->list, .query = query};
    for (bool is_first = true; !walk.done; is_first = false) {
        TRY(walk_next(context, &walk));
        Buffer out = {.arena = context->arena};
        if (format == EXPORT_CSV)
            put_csv_page(&out, subject, &walk, is_first, context->now);
        else
            put_json_page(&out, subject, &walk, is_first, context->now);
        if (out.size && !sink(target, &out))
            return refuse(context, STATUS_UNAVAILABLE, NULL, "The export could not be written");
    }
    return STATUS_OK;
}

Status export_keys(Context *context, json_t *query, ExportFormat format, ExportSink sink,
                   void *target)
{
    static const Subject keys = {key_list, sizeof(Key), key_header, put_key_csv, put_key_json};
    return export(context, &keys, query, format, sink, target);
}

Status export_logs(Context *context, json_t *query, ExportFormat format, ExportSink sink,
                   void *target)
{
    static const Subject logs = {log_list, sizeof(LogEntry), log_header, put_log_csv, put_log_json};
    return export(context, &logs, query, format, sink, target);
}
