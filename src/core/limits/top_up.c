#include "core/limits/top_up.h"

#include "core/limits/credits.h"

#include <inttypes.h>

Status top_up_read(Context *context, json_t *fields, int64_t *amount)
{
    static const Field table[] = {
        {"add", .read = field_int, .required = true, .least = -MOST_CREDITS, .most = MOST_CREDITS},
        {0}};
    TRY(fields_read(context, table, fields, amount));
    return *amount ? STATUS_OK : field_refuse(context, table, "must not be 0");
}

static Status take_away(Context *context, Credits *credits, int64_t amount)
{
    int64_t lasting = credits_added_left(credits);
    int64_t taken = amount < lasting ? amount : lasting;
    credits_set_added_left(credits, lasting - taken, context->now);
    return credits_spend_up_to(context, credits, amount - taken, &taken);
}

Status top_up_apply(Context *context, Credits *credits, int64_t amount)
{
    if (amount < 0)
        return take_away(context, credits, -amount);
    if (credits->remaining + amount > MOST_CREDITS || credits->added > INT64_MAX / 4)
        return refuse(context, STATUS_INVALID, "add", "add would take the balance past %" PRId64,
                      MOST_CREDITS);
    credits_set_added_left(credits, credits_added_left(credits) + amount, context->now);
    return STATUS_OK;
}

Status top_up_pay(Context *context, int64_t amount)
{
    return amount > 0 ? credits_spend(context, &context->actor.key.credits, amount) : STATUS_OK;
}

const char *top_up_describe(Arena *arena, int64_t amount, const Credits *credits)
{
    return arena_format(arena, "%+" PRId64 ", leaving %" PRId64, amount, credits->remaining);
}

Status top_up_refuse_unmetered(Context *context)
{
    return refuse(context, STATUS_CONFLICT, "add", "There is no balance to take credits from");
}
