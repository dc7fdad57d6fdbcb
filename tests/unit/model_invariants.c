/* What must hold of the core's own keys across any call, whatever the reference thinks. */
#include "model.h"

#include "base/text.h"
#include "core/checks/key_check.h"

static const Key *find(List keys, const char *id)
{
    LIST_EACH (const Key, key, keys)
        if (text_equal(key->id, id))
            return key;
    return NULL;
}

/* One bit for each demand that the key would meet. */
static unsigned powers(const Key *key)
{
    static const char *const names[] = {"keys:read",   "keys:write",  "keys:verify", "logs:read",
                                        "emails:send", "emails:read", "sms:send",    "unheard:of"};
    Key as_customer = *key; /* what it manages has bits of its own */
    as_customer.management = false;
    unsigned bits = key->mode == MODE_LIVE;
    for (Scope scope = SCOPE_READ_ONLY; scope <= SCOPE_FULL; scope++)
        bits = bits << 1 | (key->scope >= scope);
    for (size_t i = 0; i < COUNT(names); i++)
        bits = bits << 1 | key_holds(&as_customer, names[i]);
    for (Permission permission = PERMISSION_KEYS_READ; permission <= PERMISSION_ADMIN; permission++)
        bits = bits << 1 | key_manages(key, permission);
    return bits;
}

static int64_t or_endless(int64_t bound)
{
    return bound ? bound : INT64_MAX;
}

/* `old` is the key as it was, or NULL if it did not work. */
static const char *gift_beyond(const Key *actor, const Key *old, const Key *key)
{
    Millis lifetime =
        or_endless(actor->rotated_to ? actor->expires_without_grace : actor->expires_at);
    Millis end = or_endless(key->expires_at);
    int64_t burst = or_endless(key->rate_limit.limit);
    if (powers(key) & ~powers(actor) & ~(old ? powers(old) : 0))
        return "a key gave a power that it lacks";
    if (end > lifetime && (!old || end > or_endless(old->expires_at)))
        return "a key gave a longer life than its own";
    if (burst > or_endless(actor->rate_limit.limit) &&
        (!old || burst > or_endless(old->rate_limit.limit)))
        return "a key gave a higher limit than its own";
    if (actor->credits.account && !key->credits.account && (!old || old->credits.account))
        return "a key with credits freed another from them";
    return NULL;
}

static const char *check_gifts(const Key *actor, List before, List after, Millis now)
{
    LIST_EACH (const Key, key, after) {
        const Key *old = find(before, key->id);
        if (key_status(key, now) != KEY_ACTIVE)
            continue;
        const char *fault =
            gift_beyond(actor, old && key_status(old, now) == KEY_ACTIVE ? old : NULL, key);
        if (fault)
            return fault;
    }
    return NULL;
}

/* Each line's balance is with its newest key. Lines that needed no credits in `basis` are left
 * out, since giving them a balance takes away. */
static int64_t total_credits(List keys, List basis)
{
    int64_t total = 0;
    LIST_EACH (const Key, key, keys) {
        const Key *old = find(basis, key->id);
        if (!key->rotated_to && key->credits.account && (!old || old->credits.account))
            total += key->credits.remaining;
    }
    return total;
}

static const char *check_credits(const Call *call, const Key *actor, Status status, List before,
                                 List after)
{
    int64_t gain = total_credits(after, before) - total_credits(before, before);
    bool is_metered = actor && actor->credits.account;
    if (status == STATUS_OK && call->action == ACTION_USE)
        return gain == (is_metered ? -call->demand.cost : 0) ? NULL : "a use cost the wrong amount";
    bool sets_credits = call->action == ACTION_CREATE || call->action == ACTION_EDIT;
    if (status == STATUS_OK && (sets_credits || call->action == ACTION_WAIT))
        return is_metered && gain > 0 ? "credits were multiplied" : NULL;
    return gain ? "credits came or went for no reason" : NULL;
}

static const char *check_revocations(Context *context, const Call *call, Status status, List before,
                                     List after)
{
    LIST_EACH (const Key, old, before) {
        const Key *key = find(after, old->id);
        if (old->revoked_at && (!key || key->revoked_at != old->revoked_at))
            return "a revocation was undone";
    }
    if (status != STATUS_OK)
        return NULL;
    if (call->actor && find(before, call->actor->id)->revoked_at)
        return "a revoked key passed";
    if (call->action == ACTION_REVOKE &&
        key_check(context, &(KeyCheck){.secret = call->target->secret}, &(Verdict){0}) !=
            STATUS_REVOKED_KEY)
        return "a revocation did not hold at once";
    return NULL;
}

const char *model_broken_invariant(Context *context, const Call *call, Status status, List before,
                                   List after)
{
    const Key *actor = call->actor ? find(before, call->actor->id) : NULL;
    if (call->action == ACTION_REVOKE && status == STATUS_RATE_LIMITED)
        return "a limit stood in the way of a revocation";
    const char *fault = check_revocations(context, call, status, before, after);
    if (!fault && actor)
        fault = check_gifts(actor, before, after, context->now);
    return fault ? fault : check_credits(call, actor, status, before, after);
}
