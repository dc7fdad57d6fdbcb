#include "downloads.h"

#include "../frame/lists.h"
#include "base/text.h"
#include "key_list.h"
#include "records.h"
#include "transfer/export.h"

typedef struct Download {
    Visit *visit;
    const char *name;
    ExportFormat format;
} Download;

static bool send_chunk(void *target, const Buffer *chunk)
{
    const Download *download = target;
    Visit *visit = download->visit;
    Reply *reply = visit->reply;
    if (!reply->started) {
        Arena *arena = visit->context->arena;
        reply->status = 200;
        reply->type = download->format == EXPORT_CSV ? "text/csv; charset=utf-8" : TYPE_JSON;
        reply_header(reply, "Content-Disposition",
                     arena_format(arena, "attachment; filename=\"keyward-%s-%.10s.%s\"",
                                  download->name, timestamp_text(arena, visit->context->now),
                                  export_format_names[download->format]));
    }
    return reply_stream(visit->request, reply, chunk);
}

static Status download(Visit *visit, const char *name, const Listing *listing,
                       __typeof__(export_keys) *export)
{
    const char *asked_for = input_text(visit, "format");
    int format = asked_for ? text_index(export_format_names, asked_for) : EXPORT_CSV;
    if (format < 0)
        return refuse(visit->context, STATUS_INVALID, "format", "format must be csv or json");
    Status status = export(visit->context, list_query(visit, listing), (ExportFormat)format,
                           send_chunk, &(Download){visit, name, (ExportFormat)format});
    /* It is too late for an error status, and a file cut short must not pass for a whole one. */
    if (status != STATUS_OK && visit->reply->started)
        buffer_add_text(&visit->reply->body,
                        "\nThe export failed here. This file is incomplete.\n");
    return status;
}

Status download_keys(Visit *visit)
{
    return download(visit, "keys", &key_listing, export_keys);
}

Status download_logs(Visit *visit)
{
    return download(visit, "logs", &log_listing, export_logs);
}
