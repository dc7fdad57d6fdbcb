#include "transfer/row.h"

#include "base/json_text.h"
#include "base/text.h"
#include "core/keys/key_fields.h"
#include "model/secret.h"
#include "transfer/reading/cells.h"
#include "transfer/reading/notes.h"
#include "transfer/row_credential.h"
#include "transfer/row_field.h"
#include "transfer/row_limits.h"

#include <string.h>

/* Unkey and better-auth let a key go without a name, and list it by its first characters. */
static Status read_name(const Record *record, Key *key)
{
    const char *name = cell_text(record, COLUMN_NAME);
    if (!name && record->cells[COLUMN_START])
        name = key->display_prefix;
    if (text_is_empty(name))
        return refuse_row(record->context, STATUS_INVALID, record->number,
                          record->labels[COLUMN_NAME] ? record->labels[COLUMN_NAME] : "name",
                          "is required");
    if (json_is_array(record->cells[COLUMN_NAME]) || json_is_object(record->cells[COLUMN_NAME]))
        return record_refuse(record, COLUMN_NAME, "must be text");
    return row_set_field(record, COLUMN_NAME, "name", json_string_nocheck(name), key);
}

/* better-auth's {"files": ["read"]} becomes files:read. */
static Status flatten_permissions(const Record *record, json_t **value)
{
    Arena *arena = record->context->arena;
    const char *text = json_string_value(*value);
    const char *fault = text && *text == '{' ? json_parse(arena, text, strlen(text), value) : NULL;
    if (fault)
        return record_refuse(record, COLUMN_PERMISSIONS, "%s", fault);
    if (!json_is_object(*value))
        return STATUS_OK;
    json_t *flat = json_array();
    const char *resource = NULL;
    json_t *actions = NULL;
    json_object_foreach (*value, resource, actions) {
        bool is_valid = json_is_array(actions);
        for (size_t i = 0; is_valid && i < json_array_size(actions); i++) {
            const char *action = json_string_value(json_array_get(actions, i));
            is_valid = action && json_array_size(flat) <= MOST_PERMISSIONS;
            if (is_valid)
                json_array_append(flat, json_sprintf("%s:%s", resource, action));
        }
        if (!is_valid)
            return record_refuse(record, COLUMN_PERMISSIONS,
                                 "must list up to 100 actions, as in {\"files\": [\"read\"]}");
    }
    *value = flat;
    return STATUS_OK;
}

static Status read_permissions(const Record *record, Key *key)
{
    json_t *value = record->cells[COLUMN_PERMISSIONS];
    if (!value)
        return STATUS_OK;
    if (record->cells[COLUMN_SCOPES])
        return record_refuse(record, COLUMN_PERMISSIONS, "cannot be given together with scopes");
    TRY(flatten_permissions(record, &value));
    return row_set_field(record, COLUMN_PERMISSIONS, "scopes", value, key);
}

/* Some drivers store JSON that was text already, and so quote it twice. */
static json_t *unwrap_meta(Arena *arena, json_t *meta)
{
    const char *text = json_string_value(meta);
    json_t *inner = NULL;
    if (!text || *text != '"' || json_parse(arena, text, strlen(text), &inner))
        return meta;
    return text_equal(json_string_value(inner), "null") ? NULL : inner;
}

static Status read_cell(const Record *record, Column column, const char *field, Key *key)
{
    json_t *value = record->cells[column];
    if (column == COLUMN_META)
        value = unwrap_meta(record->context->arena, value);
    return value ? row_set_field(record, column, field, value, key) : STATUS_OK;
}

static Status read_settings(const Record *record, Key *key)
{
    /* Another system's keys:read must not open Keyward's own list of keys. */
    key->management = !record->labels[COLUMN_PERMISSIONS];
    TRY(read_cell(record, COLUMN_SCOPES, "scopes", key));
    TRY(read_permissions(record, key));
    TRY(read_cell(record, COLUMN_OWNER, "ownerId", key));
    TRY(read_cell(record, COLUMN_META, "meta", key));
    for (Column column = COLUMN_FIRST_FIELD; key_fields[column - COLUMN_FIRST_FIELD].name; column++)
        TRY(read_cell(record, column, key_fields[column - COLUMN_FIRST_FIELD].name, key));
    return STATUS_OK;
}

static Status read_status(const Record *record, KeyStatus *status)
{
    static const char *const synonyms[] = {[KEY_ACTIVE] = "enabled",
                                           [KEY_DISABLED] = "inactive",
                                           [KEY_EXPIRED] = "ended",
                                           [KEY_REVOKED] = "deleted",
                                           NULL};
    const char *text = cell_text(record, COLUMN_STATUS);
    int index = text ? text_index(key_status_names, text) : KEY_ACTIVE;
    if (index < 0 && (index = text_index(synonyms, text)) < 0)
        return record_refuse(record, COLUMN_STATUS, "must be %s",
                             text_choices(record->context->arena, key_status_names));
    *status = (KeyStatus)index;
    return STATUS_OK;
}

/* Where columns disagree, the one that stops the key wins. */
static Status read_life(const Record *record, Key *key)
{
    Millis now = record->context->now;
    KeyStatus status = KEY_ACTIVE;
    bool is_disabled = false;
    bool is_revoked = false;
    TRY(read_status(record, &status));
    TRY(cell_bool(record, COLUMN_ENABLED, &key->enabled));
    TRY(cell_bool(record, COLUMN_DISABLED, &is_disabled));
    TRY(cell_bool(record, COLUMN_REVOKED, &is_revoked));
    TRY(cell_time(record, COLUMN_CREATED_AT, DATE_STARTS_DAY, &key->created_at));
    TRY(cell_time(record, COLUMN_EXPIRES_AT, DATE_ENDS_DAY, &key->expires_at));
    TRY(cell_time(record, COLUMN_REVOKED_AT, DATE_STARTS_DAY, &key->revoked_at));
    key->enabled = key->enabled && !is_disabled && status != KEY_DISABLED;
    if (key->created_at > now)
        key->created_at = now;
    if (status == KEY_EXPIRED && (!key->expires_at || key->expires_at > now))
        key->expires_at = now;
    if (key->revoked_at > now || (!key->revoked_at && (is_revoked || status == KEY_REVOKED)))
        key->revoked_at = now;
    return STATUS_OK;
}

/* The core knows only its own secrets by sight. */
static Status refuse_copied_secret(const Record *record, const ImportRow *row)
{
    static const Column stored[] = {COLUMN_NAME, COLUMN_SCOPES, COLUMN_PERMISSIONS, COLUMN_OWNER,
                                    COLUMN_META};
    Arena *arena = record->context->arena;
    for (size_t i = 0; i < COUNT(stored); i++) {
        const char *text = cell_text(record, stored[i]);
        if (!text || strlen(text) < SECRET_SHORTEST)
            continue;
        if (row->secret ? strstr(text, row->secret) != NULL
                        : text_equal(secret_hash(arena, text), row->hashes.secret))
            return record_refuse(record, stored[i],
                                 "holds the key's secret, which must not be stored");
    }
    return STATUS_OK;
}

Status row_read(const Record *record, ImportRow *row)
{
    /* A slug still means something in another installation, where an id does not. */
    Column project = record->cells[COLUMN_PROJECT] ? COLUMN_PROJECT : COLUMN_PROJECT_ID;
    *row = (ImportRow){.number = record->number,
                       .key = key_blank(record->context),
                       .project = cell_text(record, project),
                       .project_column = record->labels[project]};
    TRY(row_read_credential(record, row));
    TRY(refuse_copied_secret(record, row));
    TRY(read_name(record, &row->key));
    TRY(read_settings(record, &row->key));
    TRY(read_life(record, &row->key));
    return row_read_limits(record, &row->key);
}
