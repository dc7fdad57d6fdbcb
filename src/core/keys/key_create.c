/* The two ways in which a secret is issued: a new key, and the successor of an old one. */
#include "base/text.h"
#include "base/uuid.h"
#include "core/keys/key_fields.h"
#include "core/keys/key_rules.h"
#include "core/keys/keys.h"
#include "core/limits/allowance.h"
#include "core/records/audit.h"
#include "core/webhooks/events.h"
#include "model/secret.h"
#include "store/queries/keys.h"
#include "store/queries/projects.h"
#include "store/queries/users.h"

#include <string.h>

enum {
    DEFAULT_GRACE_SECONDS = DAY / SECOND,
    LONGEST_GRACE_SECONDS = 30 * DAY / SECOND
};

/* Sets `hash` to what marks this request, and refuses if a key already bears it. */
static Status refuse_repeat(Context *context, const char *idempotency, const char **hash)
{
    *hash = NULL;
    if (!idempotency)
        return STATUS_OK;
    const char *actor = audit_signature(&context->actor).id;
    *hash = secret_hash(context->arena,
                        arena_format(context->arena, "%s %s", actor ? actor : "", idempotency));
    Key earlier;
    Status status = store_key_get_by_idempotency(context->store, *hash, &earlier);
    if (status != STATUS_OK)
        return status == STATUS_NOT_FOUND ? STATUS_OK : status;
    context->problem.key_id = earlier.id;
    return STATUS_ALREADY_CREATED;
}

static Status issue(Context *context, const Project *project, bool for_service,
                    const char *idempotency_hash, NewKey *made)
{
    Arena *arena = context->arena;
    Key *key = &made->key;
    key->key_prefix =
        arena_format(arena, "%s_%s", project->id ? project->key_prefix : DEFAULT_KEY_PREFIX,
                     mode_names[key->mode]);
    made->secret = for_service ? secret_new_for_service(arena, project->id, key->id)
                               : secret_new(arena, key->key_prefix);
    secret_describe(arena, made->secret, key);
    KeyHashes hashes = {.secret = secret_hash(arena, made->secret),
                        .idempotency = idempotency_hash};
    return store_key_insert(context->store, key, &hashes, context->now);
}

/* What a key leaves unsaid about a key that it makes is as narrow as its own. Keyward's own
 * permissions are never handed on unasked. */
static void inherit_bounds(Context *context, Key *key)
{
    const Key *maker = &context->actor.key;
    Buffer permissions = {.arena = context->arena};
    List own = text_split(context->arena, maker->permissions, " ");
    LIST_EACH (char *, permission, own)
        if (permission_named(*permission) == PERMISSION_UNSET)
            buffer_add_word(&permissions, *permission);
    key->permissions = buffer_text(&permissions);
    key->mode = maker->mode;
    key->expires_at = maker->expires_at;
    key->rate_limit = maker->rate_limit;
    key->allowed_ips = maker->allowed_ips;
}

static Status name_creator(Context *context, const char *user_id, Key *key)
{
    User user;
    Status status = uuid_is(user_id)
                        ? store_user_get(context->store, uuid_lower(context->arena, user_id), &user)
                        : STATUS_NOT_FOUND;
    if (status == STATUS_OK && user.role != ROLE_ADMIN)
        status = store_member_find(context->store, key->project_id, user.id);
    if (status == STATUS_NOT_FOUND)
        return refuse(context, STATUS_INVALID, "created_by",
                      "created_by must be the id of an admin, or of a member of this service");
    TRY(status);
    key->created_by_id = user.id;
    key->created_by_name = user_label(&user);
    return STATUS_OK;
}

static Status read_draft(Context *context, json_t *fields, Key *key, Project *project)
{
    KeyDraft draft = {.key = key_blank(context)};
    if (context->actor.type == ACTOR_KEY)
        inherit_bounds(context, &draft.key);
    TRY(fields_read(context, key_fields, fields, &draft));
    if (!draft.key.name)
        return refuse(context, STATUS_INVALID, "name", "name is required");
    TRY(key_require_future_expiry(context, &draft.key));
    TRY(access_choose_project(context, draft.project, project));
    *key = draft.key;
    key->project_id = project->id;
    key->project_slug = project->slug;
    return key_require_within_actor(context, key);
}

static Status create(Context *context, json_t *fields, KeyOptions options, NewKey *made)
{
    Key *key = &made->key;
    Project project = {0};
    const char *idempotency_hash = NULL;
    TRY(refuse_repeat(context, options.idempotency, &idempotency_hash));
    TRY(read_draft(context, fields, key, &project));
    if (project.status != PROJECT_ACTIVE)
        return STATUS_SERVICE_INACTIVE;
    if (options.creator)
        TRY(name_creator(context, options.creator, key));
    if (key_counts_for_plan(key, context->now))
        TRY(key_require_room(context, &project, key));
    TRY(issue(context, &project, options.for_service, idempotency_hash, made));
    TRY(audit_key(context, "key.created", key, NULL));
    TRY(event_announce(context, EVENT_KEY_CREATED, key));
    /* A key with credits pays for those that it gives, or it could multiply them. */
    return context->actor.type == ACTOR_KEY
               ? credits_spend(context, &context->actor.key.credits, key->credits.granted)
               : STATUS_OK;
}

Status key_create(Context *context, json_t *fields, KeyOptions options, NewKey *made)
{
    TRY(access_require(context, PERMISSION_KEYS_WRITE));
    TRY(change_begin(context));
    return change_finish(context, create(context, fields, options, made));
}

/* A key and its successor take one place in a plan, so that rotation works at the cap. A chain of
 * rotations must not turn that into any number of working keys. */
static Status refuse_stacked_grace(Context *context, const Key *old, const Project *project)
{
    int64_t cap = project->id ? plan_key_cap(project->plan) : 0;
    int64_t in_grace = 0;
    if (cap)
        TRY(store_keys_count_in_grace(context->store, project->id, context->now, &in_grace));
    for (Key earlier = *old; cap && in_grace >= cap && earlier.rotated_from;) {
        TRY(store_key_get(context->store, earlier.rotated_from, &earlier));
        if (key_status(&earlier, context->now) < KEY_EXPIRED)
            return refuse(context, STATUS_PLAN_LIMIT, "graceSeconds",
                          "The plan allows no more keys in a grace period. Revoke the key that "
                          "this one replaced, or rotate with no grace");
    }
    return STATUS_OK;
}

static Status require_rotatable(Context *context, const Key *old)
{
    TRY(key_require_not_revoked(context, old));
    if (old->rotated_to)
        return refuse(context, STATUS_CONFLICT, NULL,
                      "This key has been rotated already; its successor is %s", old->rotated_to);
    if (key_status(old, context->now) == KEY_EXPIRED)
        return refuse(context, STATUS_CONFLICT, NULL,
                      "This key has expired, and its successor would too. Create a new key");
    const Credits *own = &context->actor.key.credits;
    if (own->account && !text_equal(own->account, old->credits.account))
        return refuse(context, STATUS_FORBIDDEN, "credits",
                      "A key that is limited by credits can rotate only itself");
    return key_require_within_actor(context, old);
}

static Key successor_of(Context *context, const Key *old)
{
    Key blank = key_blank(context);
    Key successor = *old;
    successor.id = blank.id;
    successor.created_by_id = blank.created_by_id;
    successor.created_by_name = blank.created_by_name;
    successor.created_at = blank.created_at;
    successor.version = blank.version;
    successor.lineage_id = key_line(old);
    successor.rotated_from = old->id;
    return successor;
}

static Status rotate(Context *context, const char *id, Millis grace, const char *idempotency,
                     NewKey *made)
{
    Key old;
    Project project = {0};
    const char *idempotency_hash = NULL;
    TRY(key_fetch(context, id, &old));
    TRY(refuse_repeat(context, idempotency, &idempotency_hash));
    TRY(require_rotatable(context, &old));
    if (old.project_id)
        TRY(store_project_get(context->store, old.project_id, &project));
    if (grace)
        TRY(refuse_stacked_grace(context, &old, &project));

    made->key = successor_of(context, &old);
    /* A service's secret starts with the service's id, and its clients rely on that form. */
    bool for_service = project.id && strlen(old.display_prefix) == SECRET_SHOWN &&
                       text_starts_with(project.id, old.display_prefix);
    TRY(issue(context, &project, for_service, idempotency_hash, made));
    if (!old.expires_at || context->now + grace < old.expires_at)
        old.expires_at = context->now + grace;
    old.rotated_to = made->key.id;
    old.version++;
    TRY(store_key_update(context->store, &old));

    Arena *arena = context->arena;
    TRY(audit_key(context, "key.rotated", &old,
                  arena_format(arena, "replaced by %s; works until %s", made->key.id,
                               timestamp_text(arena, old.expires_at))));
    TRY(audit_key(context, "key.created", &made->key, arena_format(arena, "replaces %s", old.id)));
    TRY(event_announce(context, EVENT_KEY_CREATED, &made->key));
    return event_announce(context, EVENT_KEY_ROTATED, &old);
}

Status key_rotate(Context *context, const char *id, json_t *fields, const char *idempotency,
                  NewKey *made)
{
    static const Field grace_field[] = {
        {"graceSeconds", .read = field_int, .most = LONGEST_GRACE_SECONDS}, {0}};
    int64_t grace_seconds = DEFAULT_GRACE_SECONDS;
    TRY(access_require(context, PERMISSION_KEYS_WRITE));
    TRY(fields_read(context, grace_field, fields, &grace_seconds));
    TRY(change_begin(context));
    return change_finish(context, rotate(context, id, grace_seconds * SECOND, idempotency, made));
}
