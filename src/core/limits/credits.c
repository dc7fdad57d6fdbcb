#include "core/limits/credits.h"

#include "store/queries/ledger.h"

static void set_spent(Credits *credits, int64_t spent, Millis now)
{
    int64_t budget = credits_budget(credits, now);
    credits->spent = spent;
    credits->remaining = budget > spent ? budget - spent : 0;
}

Status credits_fill(Context *context, Credits *credits)
{
    if (!credits->account)
        return STATUS_OK;
    int64_t spent = 0;
    TRY(store_credits_spent(context->store, credits->account, credits_period(credits, context->now),
                            &spent));
    set_spent(credits, spent, context->now);
    return STATUS_OK;
}

static Status refuse_exhausted(Context *context, const Credits *credits)
{
    Millis refill = credits_next_refill(credits, context->now);
    context->problem.retry_seconds =
        timestamp_seconds_until(context->now, refill ? refill : context->now + HOUR);
    return STATUS_CREDITS_EXHAUSTED;
}

Status credits_require(Context *context, Credits *credits, int64_t cost)
{
    TRY(credits_fill(context, credits));
    return credits->account && credits->remaining < cost ? refuse_exhausted(context, credits)
                                                         : STATUS_OK;
}

Status credits_spend(Context *context, Credits *credits, int64_t cost)
{
    if (!credits->account || cost == 0)
        return credits_fill(context, credits);
    int64_t spent = 0;
    Status status =
        store_credits_spend(context->store, credits->account, credits_period(credits, context->now),
                            cost, credits_budget(credits, context->now), &spent);
    if (status == STATUS_OK)
        set_spent(credits, spent, context->now);
    if (status != STATUS_CREDITS_EXHAUSTED)
        return status;
    TRY(credits_fill(context, credits));
    return refuse_exhausted(context, credits);
}
