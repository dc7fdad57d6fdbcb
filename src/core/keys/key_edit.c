#include "base/text.h"
#include "core/keys/key_bounds.h"
#include "core/keys/key_fields.h"
#include "core/keys/key_rules.h"
#include "core/keys/keys.h"
#include "core/limits/credits.h"
#include "core/records/audit.h"
#include "store/queries/keys.h"
#include "store/queries/projects.h"

#include <inttypes.h>

static const char *credits_text(Arena *arena, const Credits *credits)
{
    if (!credits->account)
        return NULL;
    if (!credits->refill_amount)
        return arena_format(arena, "%" PRId64, credits->remaining);
    return arena_format(arena, "%" PRId64 ", refilled to %" PRId64 " %s", credits->remaining,
                        credits->refill_amount, refill_names[credits->refill]);
}

static const char *describe_edit(Arena *arena, const Key *old, const Key *new)
{
    Buffer detail = {.arena = arena};
    audit_note_columns(&detail, &key_table, old, new);
    audit_note_rate_limit(&detail, old->rate_limit, new->rate_limit);
    audit_note_change(&detail, "credits", credits_text(arena, &old->credits),
                      credits_text(arena, &new->credits));
    return buffer_text(&detail);
}

static Status read_edit(Context *context, json_t *fields, const Key *old, Key *new)
{
    KeyDraft draft = {.key = *old, .project = old->project_id};
    TRY(fields_read(context, key_fields, fields, &draft));
    *new = draft.key;
    int64_t present = old->version;
    TRY(field_version(context, fields_find(key_fields, "version"), json_integer(new->version),
                      &present));
    Project own = {.id = old->project_id, .slug = old->project_slug};
    if (draft.project ? !project_is_named(&own, draft.project) : own.id != NULL)
        return refuse(context, STATUS_INVALID, "projectId",
                      "projectId cannot be changed; create a key in the other project");
    if (new->mode != old->mode)
        return refuse(context, STATUS_INVALID, "mode",
                      "mode cannot be changed, as it is part of the secret; create a new key");
    /* Times are shown to the second, so one that is sent back as shown has not changed. */
    if (new->expires_at / SECOND == old->expires_at / SECOND)
        new->expires_at = old->expires_at;
    else
        TRY(key_require_future_expiry(context, new));
    return STATUS_OK;
}

static Status check_edit(Context *context, const Key *old, const Key *new)
{
    if (old->rotated_to && (!new->expires_at || new->expires_at > old->expires_at))
        return refuse(context, STATUS_CONFLICT, "expiresAt",
                      "The grace period of a rotated key can be shortened, but not extended");
    if (old->rotated_to && !credits_equal(&old->credits, &new->credits))
        return refuse(context, STATUS_CONFLICT, "credits",
                      "A rotated key shares its successor's credits; change them there");
    if (old->rotated_to && key_has_ended(old, context->now) &&
        !rate_limits_equal(old->rate_limit, new->rate_limit))
        return refuse(context, STATUS_CONFLICT, "rateLimit",
                      "This key was replaced and has ended; change its successor's rateLimit");
    TRY(bounds_check_edit(context, old, new));
    if (!key_counts_for_plan(new, context->now) || key_counts_for_plan(old, context->now))
        return STATUS_OK;
    Project project;
    TRY(store_project_get(context->store, new->project_id, &project));
    return key_require_room(context, &project, new);
}

static Status follow(Context *context, Key *other, const Key *edited)
{
    TRY(credits_fill(context, &other->credits));
    Key before = *other;
    other->rate_limit = edited->rate_limit;
    if (!edited->rotated_to)
        other->credits = edited->credits;
    bool is_over = other->rotated_to ? key_has_ended(other, context->now) : other->revoked_at != 0;
    if (is_over || !table_records_differ(&key_table, &before, other))
        return STATUS_OK;
    TRY(bounds_check_edit(context, &before, other));
    other->version++;
    TRY(store_key_update(context->store, other));
    return audit_key(context, "key.updated", other,
                     arena_format(context->arena, "its limits follow those of %s", edited->id));
}

/* A line of rotations has one rate limit and one balance, so that neither is ever doubled. */
static Status share_limits(Context *context, const Key *edited)
{
    for (Key earlier = *edited; earlier.rotated_from;) {
        TRY(store_key_get(context->store, earlier.rotated_from, &earlier));
        TRY(follow(context, &earlier, edited));
    }
    for (Key later = *edited; later.rotated_to;) {
        TRY(store_key_get(context->store, later.rotated_to, &later));
        TRY(follow(context, &later, edited));
    }
    return STATUS_OK;
}

/* Pausing and resuming have audit rows of their own. */
static Status audit_edit(Context *context, const Key *old, const Key *new)
{
    Key rest = *new;
    rest.enabled = old->enabled;
    if (table_records_differ(&key_table, old, &rest))
        TRY(audit_key(context, "key.updated", new, describe_edit(context->arena, old, &rest)));
    return new->enabled == old->enabled
               ? STATUS_OK
               : audit_key(context, new->enabled ? "key.enabled" : "key.disabled", new, NULL);
}

static Status edit(Context *context, const char *id, json_t *fields, Key *key)
{
    Key old;
    TRY(key_fetch(context, id, &old));
    TRY(key_require_not_revoked(context, &old));
    TRY(read_edit(context, fields, &old, key));

    if (!table_records_differ(&key_table, &old, key))
        return STATUS_OK;
    TRY(check_edit(context, &old, key));
    TRY(audit_edit(context, &old, key));
    key->version++;
    TRY(store_key_update(context->store, key));
    bool keeps_limits = credits_equal(&old.credits, &key->credits) &&
                        rate_limits_equal(old.rate_limit, key->rate_limit);
    return keeps_limits ? STATUS_OK : share_limits(context, key);
}

Status key_edit(Context *context, const char *id, json_t *fields, Key *key)
{
    TRY(access_require(context, PERMISSION_KEYS_WRITE));
    TRY(change_begin(context));
    TRY(change_finish(context, edit(context, id, fields, key)));
    key_fill_last_use(context, key);
    return STATUS_OK;
}
