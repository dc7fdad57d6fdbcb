#include "core/records/public_json.h"

static void put_column(Buffer *out, const TableColumn *column, const void *record)
{
    const char *field = column->field;
    if (column->kind == KIND_WORDS)
        json_put_words(out, field, column_get_text(column, record));
    else if (column->kind == KIND_TIME)
        json_put_time(out, field, column_get_number(column, record));
    else if (column->kind == KIND_TEXT || column->kind == KIND_CHOICE)
        json_put_text(out, field, column_describe(out->arena, column, record));
    else
        json_put_raw(out, field, column_describe(out->arena, column, record));
}

void json_put_columns(Buffer *out, const Table *table, const void *record)
{
    COLUMNS_EACH (column, table)
        if (column->field)
            put_column(out, column, record);
}

void json_put_record(Buffer *out, const Table *table, const void *record)
{
    json_open(out, NULL);
    json_put_columns(out, table, record);
    json_close(out);
}

static void put_rate_limit(Buffer *out, RateLimit rate)
{
    if (!rate.limit) {
        json_put_raw(out, "rateLimit", NULL);
        return;
    }
    json_open(out, "rateLimit");
    json_put_int(out, "limit", rate.limit);
    json_put_int(out, "windowSeconds", rate.window_seconds);
    json_close(out);
}

static void put_credits(Buffer *out, const Credits *credits)
{
    if (!credits->account) {
        json_put_raw(out, "credits", NULL);
        return;
    }
    json_open(out, "credits");
    json_put_int(out, "remaining", credits->remaining);
    if (credits->refill_amount) {
        json_open(out, "refill");
        json_put_int(out, "amount", credits->refill_amount);
        json_put_text(out, "interval", refill_names[credits->refill]);
        json_close(out);
    } else {
        json_put_raw(out, "refill", NULL);
    }
    json_close(out);
}

static void put_key_members(Buffer *out, const Key *key, Millis now)
{
    json_put_columns(out, &key_table, key);
    json_put_text(out, "senderId", key->project_id);
    json_put_text(out, "senderExternalId", key->project_slug);
    json_put_text(out, "status", key_status_names[key_status(key, now)]);
    json_open(out, "createdBy");
    json_put_text(out, "id", key->created_by_id);
    json_put_text(out, "name", key->created_by_name);
    json_close(out);
    json_put_time(out, "lastUsedAt", key->last_used_at);
    put_rate_limit(out, key->rate_limit);
    put_credits(out, &key->credits);
}

void json_put_key(Buffer *out, const char *name, const Key *key, Millis now)
{
    json_put_raw(out, name, key->id ? "{" : NULL);
    if (!key->id)
        return;
    put_key_members(out, key, now);
    json_close(out);
}

void json_put_new_key(Buffer *out, const NewKey *made, Millis now)
{
    json_open(out, NULL);
    put_key_members(out, &made->key, now);
    json_put_text(out, "secret", made->secret);
    json_put_text(out, "key", made->secret);
    json_close(out);
}

void json_put_project_members(Buffer *out, const Project *project)
{
    json_put_columns(out, &project_table, project);
    put_rate_limit(out, project->rate_limit);
}

void json_put_project(Buffer *out, const char *name, const Project *project)
{
    json_put_raw(out, name, project->id ? "{" : NULL);
    if (!project->id)
        return;
    json_put_project_members(out, project);
    json_close(out);
}
