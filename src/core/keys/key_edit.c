/* Changing a key that exists: editing and revoking. */
#include "base/text.h"
#include "core/keys/key_fields.h"
#include "core/keys/key_rules.h"
#include "core/keys/keys.h"
#include "core/records/audit.h"
#include "core/webhooks/events.h"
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

static bool powers_differ(const Key *old, const Key *new)
{
    COLUMNS_EACH (column, &key_table)
        if (!column->is_label && column_differs(column, old, new))
            return true;
    return false;
}

static Status read_edit(Context *context, json_t *fields, const Key *old, Key *new)
{
    KeyDraft draft = {.key = *old, .project = old->project_id};
    TRY(fields_read(context, key_fields, fields, &draft));
    *new = draft.key;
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

static Status check_credits_change(Context *context, const Key *old, const Key *new)
{
    if (credits_equal(&old->credits, &new->credits))
        return STATUS_OK;
    if (old->rotated_to)
        return refuse(context, STATUS_CONFLICT, "credits",
                      "A rotated key shares its successor's credits; change them there");
    if (context->actor.type == ACTOR_KEY && context->actor.key.credits.account)
        return refuse(context, STATUS_FORBIDDEN, "credits",
                      "A key that is limited by credits cannot change any key's credits");
    return STATUS_OK;
}

static Status check_edit(Context *context, const Key *old, const Key *new)
{
    if (old->rotated_to && (!new->expires_at || new->expires_at > old->expires_at))
        return refuse(context, STATUS_CONFLICT, "expiresAt",
                      "The grace period of a rotated key can be shortened, but not extended");
    TRY(check_credits_change(context, old, new));
    if (text_equal(key_line(&context->actor.key), key_line(old)) &&
        !rate_limit_tightens(old->rate_limit, new->rate_limit))
        return refuse(context, STATUS_FORBIDDEN, "rateLimit",
                      "A key can only lower its own rateLimit, within the same window");
    /* Anyone who may edit a key may pause it, even one that is stronger than they are. */
    Key if_not_paused = *new;
    if_not_paused.enabled = new->enabled || old->enabled;
    if (powers_differ(old, &if_not_paused))
        TRY(key_require_within_actor(context, new));
    if (!key_counts_for_plan(new, context->now) || key_counts_for_plan(old, context->now))
        return STATUS_OK;
    Project project;
    TRY(store_project_get(context->store, new->project_id, &project));
    return key_require_room(context, &project, new);
}

/* The keys that this one replaced follow it to its new balance, so that none is ever doubled. */
static Status share_credits(Context *context, const Key *key)
{
    for (Key earlier = *key; earlier.rotated_from;) {
        TRY(store_key_get(context->store, earlier.rotated_from, &earlier));
        if (key_status(&earlier, context->now) >= KEY_EXPIRED)
            continue;
        earlier.credits = key->credits;
        earlier.version++;
        TRY(store_key_update(context->store, &earlier));
        TRY(audit_key(context, "key.updated", &earlier, "credits follow its successor's"));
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
    return credits_equal(&old.credits, &key->credits) ? STATUS_OK : share_credits(context, key);
}

Status key_edit(Context *context, const char *id, json_t *fields, Key *key)
{
    TRY(access_require(context, PERMISSION_KEYS_WRITE));
    TRY(change_begin(context));
    TRY(change_finish(context, edit(context, id, fields, key)));
    key_fill_last_use(context, key);
    return STATUS_OK;
}

static Status end_key(Context *context, Key *key)
{
    if (key->revoked_at)
        return STATUS_OK;
    key->revoked_at = context->now;
    key->version++;
    TRY(store_key_update(context->store, key));
    TRY(audit_key(context, "key.revoked", key, NULL));
    return event_announce(context, EVENT_KEY_REVOKED, key);
}

Status key_revoke(Context *context, const char *id)
{
    Key key;
    TRY(access_require(context, PERMISSION_KEYS_WRITE));
    TRY(change_begin(context));
    Status status = access_key(context, id, &key);
    return change_finish(context, status == STATUS_OK ? end_key(context, &key) : status);
}

Status key_revoke_self(Context *context)
{
    Key key;
    TRY(change_begin(context));
    Status status = store_key_get(context->store, context->actor.key.id, &key);
    return change_finish(context, status == STATUS_OK ? end_key(context, &key) : status);
}
