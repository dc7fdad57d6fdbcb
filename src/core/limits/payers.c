#include "core/limits/payers.h"

#include "core/limits/credits.h"
#include "store/queries/ledger.h"

Payers payers_of(Arena *arena, Key *key, Credits *balance)
{
    if (!balance->account || key->mode == MODE_TEST)
        return (Payers){.of_key = &key->credits};
    /* It has the owner's periods, and a budget that it never reaches. */
    Credits share = *balance;
    share.account = account_of_share(arena, key_line(key), balance->account);
    share.added = share.raised_at = 0;
    share.granted = INT64_MAX / 2;
    share.refill_amount = share.refill_amount ? share.granted : 0;
    return (Payers){&key->credits, balance, share};
}

static Status blame_owner(Context *context, Status status)
{
    return status == STATUS_CREDITS_EXHAUSTED
               ? refuse(context, status, NULL, "This key's owner has too few credits left")
               : status;
}

Status payers_require(Context *context, Payers *payers, int64_t cost)
{
    TRY(credits_require(context, payers->of_key, cost));
    return payers->of_owner ? blame_owner(context, credits_require(context, payers->of_owner, cost))
                            : STATUS_OK;
}

/* Always in this order, so that two transactions cannot wait for each other. The owner comes last,
 * since its row is the one that others are waiting for. */
static Status spend_from_both(Context *context, Payers *payers, int64_t cost)
{
    TRY(credits_spend(context, payers->of_key, cost));
    TRY(credits_spend(context, &payers->share, cost));
    return blame_owner(context, credits_spend(context, payers->of_owner, cost));
}

Status payers_spend(Context *context, Payers *payers, int64_t cost)
{
    if (!payers->of_owner)
        return credits_spend(context, payers->of_key, cost);
    if (cost == 0)
        return payers_require(context, payers, 0);
    TRY(store_begin(context->store, PART_LEDGER));
    return store_finish(context->store, PART_LEDGER, spend_from_both(context, payers, cost));
}

static Status give_back(Context *context, Payers *payers, int64_t *amount)
{
    int64_t to_key = 0;
    int64_t to_owner = 0;
    TRY(credits_give_back(context, payers->of_key, *amount, &to_key));
    if (payers->of_owner) {
        TRY(credits_give_back(context, &payers->share, *amount, &to_owner));
        TRY(credits_give_back(context, payers->of_owner, to_owner, &to_owner));
    }
    if (payers->of_key->account || payers->of_owner)
        *amount = to_key > to_owner ? to_key : to_owner;
    return STATUS_OK;
}

Status payers_settle(Context *context, Payers *payers, int64_t *cost)
{
    int64_t amount = *cost < 0 ? -*cost : *cost;
    if (*cost < 0) {
        TRY(give_back(context, payers, &amount));
        *cost = -amount;
        return STATUS_OK;
    }
    int64_t taken = 0;
    TRY(credits_spend_up_to(context, payers->of_key, amount, &taken));
    if (!payers->of_owner)
        return STATUS_OK;
    TRY(credits_give_back(context, &payers->share, 0, &taken)); /* locks it, in the usual order */
    TRY(credits_spend_up_to(context, payers->of_owner, amount, &taken));
    return credits_spend(context, &payers->share, taken);
}
