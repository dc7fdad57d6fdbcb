#include "base/text.h"
#include "cli/command.h"
#include "transfer/export.h"

/* Leaves `choice` as it is if the option was not given. */
static Status read_choice(Invocation *invocation, const char *option, const char *const *names,
                          int *choice)
{
    Context *context = invocation->context;
    const char *given = cli_option(invocation, option);
    if (given && (*choice = text_index(names, given)) < 0)
        return refuse(context, STATUS_INVALID, NULL, "--%s must be %s", option,
                      text_choices(context->arena, names));
    return STATUS_OK;
}

static bool write_chunk(void *file, const Buffer *chunk)
{
    return fwrite(chunk->bytes, 1, chunk->size, file) == chunk->size;
}

static Status export(Invocation *invocation, __typeof__(export_keys) *write_all)
{
    json_t *query = NULL;
    int format = EXPORT_CSV;
    TRY(cli_fields(invocation, &query));
    TRY(read_choice(invocation, "format", export_format_names, &format));
    return write_all(invocation->context, query, (ExportFormat)format, write_chunk, stdout);
}

static Status key_export(Invocation *invocation)
{
    return export(invocation, export_keys);
}

static Status log_export(Invocation *invocation)
{
    return export(invocation, export_logs);
}

static const Option key_export_options[] = {
    {"format", "FORMAT", "csv (default) or json", NULL},
    {"project", "PROJECT", "only this project's keys", "project"},
    {"status", "STATUS", "active, disabled, expired or revoked", "status"},
    {"mode", "MODE", "live, test or team", "mode"},
    {"owner", "ID", "only this owner's keys", "ownerId"},
    {"created-by", "ID", "only the keys that this user or key made", "createdBy"},
    {"search", "TEXT", "part of the name, prefix or last 4 characters", "q"},
    {0}};

static const Option log_export_options[] = {
    {"format", "FORMAT", "csv (default) or json", NULL},
    {"project", "PROJECT", "only this project's requests", "project"},
    {"key", "ID", "only this key's requests", "key"},
    {"status", "STATUS", "a status such as 401, a class such as 4xx, success or error", "status"},
    {"mode", "MODE", "live, test or team", "mode"},
    {"from", "TIME", "a date (the start of that day, UTC) or an RFC 3339 time", "from"},
    {"to", "TIME", "a date (the end of that day, UTC) or an RFC 3339 time", "to"},
    {"request-id", "ID", "only the request with this X-Request-Id", "requestId"},
    {0}};

const Command transfer_commands[] = {
    {"key export", NULL, "Print keys as CSV or JSON, without secrets or hashes", key_export_options,
     key_export},
    {"log export", NULL, "Print the API log as CSV or JSON", log_export_options, log_export},
    {0}};
