#include "core/limits/allowance.h"

#include "core/acting/throttle.h"
#include "store/queries/ledger.h"

#include <inttypes.h>

Status credits_fill(Context *context, Credits *credits)
{
    if (!credits->account)
        return STATUS_OK;
    int64_t spent = 0;
    TRY(store_credits_spent(context->store, credits->account, credits_period(credits, context->now),
                            &spent));
    int64_t budget = credits_budget(credits, context->now);
    credits->remaining = budget > spent ? budget - spent : 0;
    return STATUS_OK;
}

Status credits_spend(Context *context, Credits *credits, int64_t cost)
{
    if (!credits->account || cost == 0)
        return credits_fill(context, credits);
    int64_t budget = credits_budget(credits, context->now);
    int64_t spent = 0;
    Status status =
        store_credits_spend(context->store, credits->account, credits_period(credits, context->now),
                            cost, budget, &spent);
    if (status == STATUS_OK)
        credits->remaining = budget - spent;
    if (status != STATUS_CREDITS_EXHAUSTED)
        return status;
    TRY(credits_fill(context, credits));
    Millis refill = credits_next_refill(credits, context->now);
    context->problem.retry_seconds =
        timestamp_seconds_until(context->now, refill ? refill : context->now + HOUR);
    return status;
}

/* The window's length is in the name, so that a changed limit does not wait out the old window. */
static Counter counter_for(Context *context, const char *id, RateLimit rate)
{
    return (Counter){.name = arena_format(context->arena, "%s/%" PRId64, id, rate.window_seconds),
                     .limit = rate.limit,
                     .window = rate.window_seconds * SECOND};
}

static Allowance tightest(const Counter *counters, size_t count, Millis now)
{
    Allowance found = {0};
    for (const Counter *counter = counters; counter < counters + count; counter++) {
        int64_t remaining = counter->limit > counter->used ? counter->limit - counter->used : 0;
        if (counter->ends_at && (!found.limit || remaining < found.remaining))
            found = (Allowance){counter->limit, remaining,
                                timestamp_seconds_until(now, counter->ends_at)};
    }
    return found;
}

Status allowance_take(Context *context, Key *key, const Project *project, int64_t cost,
                      Allowance *allowance)
{
    Counter counters[2];
    size_t count = 0;
    if (key->rate_limit.limit)
        counters[count++] = counter_for(context, key_line(key), key->rate_limit);
    if (project && project->rate_limit.limit && key->mode != MODE_TEST)
        counters[count++] = counter_for(context, project->id, project->rate_limit);

    Status status = throttle_take(context, counters, count);
    if (status == STATUS_OK) {
        status = credits_spend(context, &key->credits, cost);
        if (status != STATUS_OK)
            throttle_give_back(context, counters, count);
    }
    *allowance = tightest(counters, count, context->now);
    return status;
}
