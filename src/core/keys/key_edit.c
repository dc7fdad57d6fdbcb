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

static const char *time_text(Arena *arena, Millis time)
{
    return time ? timestamp_text(arena, time) : NULL;
}

static const char *credits_text(Arena *arena, const Credits *credits)
{
    if (!credits->account)
        return NULL;
    if (!credits->refill_amount)
        return arena_format(arena, "%" PRId64, credits->remaining);
    return arena_format(arena, "%" PRId64 ", refilled to %" PRId64 " %s", credits->remaining,
                        credits->refill_amount, refill_names[credits->refill]);
}

/* Notes the changes to what the key can do. */
static void note_powers(Buffer *detail, const Key *old, const Key *new)
{
    Arena *arena = detail->arena;
    audit_note_change(detail, "scope", scope_names[old->scope], scope_names[new->scope]);
    audit_note_change(detail, "scopes", old->permissions, new->permissions);
    audit_note_change(detail, "expiresAt", time_text(arena, old->expires_at),
                      time_text(arena, new->expires_at));
    audit_note_change(detail, "rateLimit", audit_rate_text(arena, old->rate_limit),
                      audit_rate_text(arena, new->rate_limit));
    audit_note_change(detail, "credits", credits_text(arena, &old->credits),
                      credits_text(arena, &new->credits));
    audit_note_change(detail, "allowedIps", old->allowed_ips, new->allowed_ips);
}

static void note_labels(Buffer *detail, const Key *old, const Key *new)
{
    audit_note_change(detail, "name", old->name, new->name);
    audit_note_change(detail, "ownerId", old->owner_id, new->owner_id);
    if (!text_equal(old->meta, new->meta))
        buffer_format(detail, "%smeta changed", detail->size ? "; " : "");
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

static Status check_edit(Context *context, const Key *old, const Key *new, bool powers_changed)
{
    if (old->rotated_to && (!new->expires_at || new->expires_at > old->expires_at))
        return refuse(context, STATUS_CONFLICT, "expiresAt",
                      "The grace period of a rotated key can be shortened, but not extended");
    TRY(check_credits_change(context, old, new));
    if (text_equal(context->actor.key.lineage_id, old->lineage_id) &&
        !rate_limit_tightens(old->rate_limit, new->rate_limit))
        return refuse(context, STATUS_FORBIDDEN, "rateLimit",
                      "A key can only lower its own rateLimit, within the same window");
    if (powers_changed || (new->enabled && !old->enabled))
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

static Status edit(Context *context, const char *id, json_t *fields, Key *key)
{
    Key old;
    TRY(key_fetch(context, id, &old));
    TRY(key_require_not_revoked(context, &old));
    TRY(read_edit(context, fields, &old, key));

    Buffer detail = {.arena = context->arena};
    note_powers(&detail, &old, key);
    bool powers_changed = detail.size > 0;
    note_labels(&detail, &old, key);
    if (!detail.size && key->enabled == old.enabled) {
        *key = old;
        return STATUS_OK;
    }
    TRY(check_edit(context, &old, key, powers_changed));
    key->version++;
    TRY(store_key_update(context->store, key));
    if (!credits_equal(&old.credits, &key->credits))
        TRY(share_credits(context, key));
    if (detail.size)
        TRY(audit_key(context, "key.updated", key, buffer_text(&detail)));
    if (key->enabled != old.enabled)
        TRY(audit_key(context, key->enabled ? "key.enabled" : "key.disabled", key, NULL));
    return STATUS_OK;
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
