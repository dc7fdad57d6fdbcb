#include "core/limits/allowance.h"

#include "store/queries/keys.h"

#include <inttypes.h>

/* The window's length is in the name, so that a changed limit does not wait out the old window. */
static Counter counter_for(Context *context, const char *id, RateLimit rate)
{
    return (Counter){.name = arena_format(context->arena, "%s/%" PRId64, id, rate.window_seconds),
                     .limit = rate.limit,
                     .window = rate.window_seconds * SECOND};
}

static void report_tightest(Allowance *allowance, Millis now)
{
    allowance->limit = 0;
    for (size_t i = 0; i < COUNT(allowance->counters); i++) {
        const Counter *counter = &allowance->counters[i];
        int64_t remaining = counter->limit > counter->used ? counter->limit - counter->used : 0;
        if (!counter->ends_at || (allowance->limit && remaining >= allowance->remaining))
            continue;
        allowance->limit = counter->limit;
        allowance->remaining = remaining;
        allowance->reset_seconds = timestamp_seconds_until(now, counter->ends_at);
    }
}

static Status take(Context *context, Allowance *allowance, size_t count)
{
    Status status = throttle_take(context, allowance->counters, count);
    allowance->counted = status == STATUS_OK ? count : 0;
    report_tightest(allowance, context->now);
    return status;
}

/* STATUS_RATE_LIMITED unless a key that this one replaced has worked since `time`. */
static Status require_rival_since(Context *context, const Key *key, Millis time)
{
    for (Key earlier = *key; earlier.rotated_from;) {
        TRY(store_key_get(context->store, earlier.rotated_from, &earlier));
        if (earlier.expires_at >= time && (!earlier.revoked_at || earlier.revoked_at >= time))
            return STATUS_OK;
    }
    return STATUS_RATE_LIMITED;
}

/* The reserve is for the newest key of a line, if an older one may have had a share in the present
 * window. It belongs to the line, so that rotating again brings no fresh one. */
static Status take_from_reserve(Context *context, const Key *key, Allowance *allowance)
{
    if (key->rotated_to)
        return STATUS_RATE_LIMITED;
    TRY(require_rival_since(context, key,
                            allowance->counters[0].ends_at - allowance->counters[0].window));
    allowance->counters[0] = counter_for(
        context, arena_format(context->arena, "reserve %s", key_line(key)), key->rate_limit);
    return take(context, allowance, 1);
}

Status allowance_take(Context *context, const Key *key, const Project *project, Urgency urgency,
                      Allowance *allowance)
{
    size_t own = 0;
    *allowance = (Allowance){0};
    if (key->rate_limit.limit)
        allowance->counters[own++] = counter_for(context, key_line(key), key->rate_limit);
    size_t all = own;
    if (project && project->rate_limit.limit && key->mode != MODE_TEST)
        allowance->counters[all++] = counter_for(context, project->id, project->rate_limit);

    Status status = take(context, allowance, all);
    if (status == STATUS_OK || urgency == URGENCY_NONE)
        return status;
    status = take(context, allowance, own);
    if (status == STATUS_RATE_LIMITED && urgency == URGENCY_CONTAINING)
        status = take_from_reserve(context, key, allowance);
    if (status != STATUS_OK && urgency == URGENCY_CONTAINING)
        return status;
    context->problem = (Problem){0};
    return STATUS_OK;
}

void allowance_give_back(Context *context, Allowance *allowance)
{
    throttle_give_back(context, allowance->counters, allowance->counted);
    allowance->counted = 0;
    report_tightest(allowance, context->now);
}
