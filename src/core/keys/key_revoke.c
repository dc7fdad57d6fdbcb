/* Revoking a key, and the keys that descend from a key or a person. */
#include "core/keys/keys.h"
#include "core/records/audit.h"
#include "core/webhooks/events.h"
#include "store/queries/descendants.h"
#include "store/queries/keys.h"

enum {
    BATCH_KEYS = 200,
    PAUSE_BETWEEN_BATCHES = 3 /* long enough for a waiting writer to take its turn */
};

typedef struct Sweep {
    Context *context;
    const char *ancestor_id;
    const char *detail;
    int64_t revoked;
} Sweep;

static Status end_key(Sweep *sweep, Key *key)
{
    Context *context = sweep->context;
    if (key->revoked_at)
        return STATUS_OK;
    key->revoked_at = context->now;
    key->version++;
    TRY(store_key_update(context->store, key));
    TRY(audit_key(context, "key.revoked", key, sweep->detail));
    sweep->revoked++;
    return event_announce(context, EVENT_KEY_REVOKED, key);
}

static Status end_numbered(Sweep *sweep, const int64_t *numbers, size_t count)
{
    Context *context = sweep->context;
    for (size_t i = 0; i < count; i++) {
        ArenaMark mark = arena_mark(context->arena);
        Key key;
        TRY(store_key_get_by_number(context->store, numbers[i], &key));
        TRY(end_key(sweep, &key));
        arena_release(context->arena, mark);
    }
    return STATUS_OK;
}

static Status end_the_rest(Sweep *sweep)
{
    List numbers;
    TRY(store_descendants_unrevoked(sweep->context->store, sweep->ancestor_id, &numbers));
    return end_numbered(sweep, numbers.items, numbers.count);
}

/* In batches, so that no other change waits long. The last transaction looks again, and so finds
 * any key that a descendant made meanwhile. */
static Status end_descendants(Sweep *sweep)
{
    Context *context = sweep->context;
    List numbers;
    sweep->detail = arena_format(context->arena, "descends from %s", sweep->ancestor_id);
    TRY(store_descendants_unrevoked(context->store, sweep->ancestor_id, &numbers));
    for (size_t done = 0; done + BATCH_KEYS < numbers.count; done += BATCH_KEYS) {
        TRY(change_begin_regardless(context));
        TRY(change_finish(context,
                          end_numbered(sweep, (int64_t *)numbers.items + done, BATCH_KEYS)));
        clock_sleep(PAUSE_BETWEEN_BATCHES);
    }
    TRY(change_begin_regardless(context));
    return change_finish(context, end_the_rest(sweep));
}

Status key_revoke_counting(Context *context, const char *id, bool with_descendants,
                           int64_t *revoked)
{
    Key key;
    Sweep sweep = {.context = context};
    TRY(access_require(context, PERMISSION_KEYS_WRITE));
    TRY(change_begin(context));
    Status status = access_key(context, id, &key);
    TRY(change_finish(context, status == STATUS_OK ? end_key(&sweep, &key) : status));
    sweep.ancestor_id = key.id;
    if (with_descendants)
        TRY(end_descendants(&sweep));
    *revoked = sweep.revoked;
    return STATUS_OK;
}

Status key_revoke(Context *context, const char *id)
{
    return key_revoke_counting(context, id, false, &(int64_t){0});
}

Status key_revoke_self(Context *context)
{
    Key key;
    TRY(change_begin_regardless(context));
    Status status = store_key_get(context->store, context->actor.key.id, &key);
    return change_finish(context, status == STATUS_OK ? end_key(&(Sweep){.context = context}, &key)
                                                      : status);
}

Status keys_revoke_of_user(Context *context, const User *user, int64_t *revoked)
{
    Sweep sweep = {.context = context, .ancestor_id = user->id};
    TRY(access_require(context, PERMISSION_ADMIN));
    TRY(end_descendants(&sweep));
    *revoked = sweep.revoked;
    return STATUS_OK;
}

Status keys_count_descendants(Context *context, const char *ancestor_id, int64_t *count)
{
    return store_descendants_count(context->store, ancestor_id, count);
}
