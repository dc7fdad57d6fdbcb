#include "transfer/spool.h"

#include "base/uuid.h"
#include "core/records/audit.h"
#include "store/data_folder.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#define AT(member) offsetof(ImportRow, member)

/* A row is its size, its numbers, and then each text after a byte that says if there is one. */
static const size_t texts[] = {
    AT(key.id),          AT(key.name),           AT(key.key_prefix),   AT(key.display_prefix),
    AT(key.last4),       AT(key.project_id),     AT(key.permissions),  AT(key.credits.account),
    AT(key.allowed_ips), AT(key.owner_id),       AT(key.meta),         AT(hashes.secret),
    AT(hashes.slow),     AT(hashes.idempotency), AT(credential_column)};

typedef struct Numbers {
    size_t text_size;
    int64_t row;
    Millis created_at;
    Millis expires_at;
    Millis revoked_at;
    RateLimit rate_limit;
    Credits credits;
    Mode mode;
    Scope scope;
    bool enabled;
} Numbers;

static Status refuse_disk(const Spool *spool)
{
    return refuse(spool->context, STATUS_UNAVAILABLE, NULL, "cannot use a temporary file in %s: %s",
                  spool->context->settings->data, strerror(errno));
}

Status spool_open(Spool *spool, Context *context)
{
    *spool = (Spool){.context = context};
    const char *name = arena_format(context->arena, "import-%s.tmp", uuid_new(context->arena));
    int file = -1;
    TRY(data_folder_create(context->store));
    TRY(data_file_open(context->store, name, &file));
    unlink(settings_data_path(context->arena, context->settings, name));
    spool->file = fdopen(file, "w+");
    if (spool->file)
        return STATUS_OK;
    Status status = refuse_disk(spool);
    close(file);
    return status;
}

Status spool_add(Spool *spool, const ImportRow *row)
{
    Buffer text = {.arena = spool->context->arena};
    for (size_t i = 0; i < COUNT(texts); i++) {
        const char *value = *(const char *const *)((const char *)row + texts[i]);
        buffer_add_char(&text, value ? '+' : '-');
        if (value)
            buffer_add(&text, value, strlen(value) + 1);
    }
    const Key *key = &row->key;
    Numbers numbers = {text.size,       row->number,     key->created_at, key->expires_at,
                       key->revoked_at, key->rate_limit, key->credits,    key->mode,
                       key->scope,      key->enabled};
    spool->count++;
    return fwrite(&numbers, sizeof numbers, 1, spool->file) == 1 &&
                   fwrite(text.bytes, text.size, 1, spool->file) == 1
               ? STATUS_OK
               : refuse_disk(spool);
}

static Status read_row(Spool *spool, ImportRow *row)
{
    Numbers numbers;
    if (fread(&numbers, sizeof numbers, 1, spool->file) != 1)
        return refuse_disk(spool);
    char *text = arena_alloc(spool->context->arena, numbers.text_size);
    if (fread(text, numbers.text_size, 1, spool->file) != 1)
        return refuse_disk(spool);
    Signature creator = audit_signature(&spool->context->actor);
    *row = (ImportRow){.number = numbers.row,
                       .key = {.created_by_id = creator.id,
                               .created_by_name = creator.name,
                               .created_at = numbers.created_at,
                               .expires_at = numbers.expires_at,
                               .revoked_at = numbers.revoked_at,
                               .rate_limit = numbers.rate_limit,
                               .credits = numbers.credits,
                               .mode = numbers.mode,
                               .scope = numbers.scope,
                               .enabled = numbers.enabled,
                               .version = 1}};
    for (size_t i = 0; i < COUNT(texts); i++) {
        const char *value = *text++ == '+' ? text : NULL;
        *(const char **)((char *)row + texts[i]) = value;
        text += value ? strlen(value) + 1 : 0;
    }
    row->key.lineage_id = row->key.id;
    return STATUS_OK;
}

Status spool_each(Spool *spool, ImportVisitor visit, void *target)
{
    if (fflush(spool->file) != 0 || fseek(spool->file, 0, SEEK_SET) != 0)
        return refuse_disk(spool);
    for (int64_t i = 0; i < spool->count; i++) {
        ArenaMark mark = arena_mark(spool->context->arena);
        ImportRow row;
        TRY(read_row(spool, &row));
        TRY(visit(target, &row));
        arena_release(spool->context->arena, mark);
    }
    return STATUS_OK;
}

void spool_close(Spool *spool)
{
    if (spool->file)
        fclose(spool->file);
    spool->file = NULL;
}
