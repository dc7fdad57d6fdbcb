#include "core/owners/adoption.h"

#include "store/queries/owners.h"

enum {
    BATCH_KEYS = 5000,
    BATCHES_IN_A_REQUEST = 4
};

static Status adopt_batch(Context *context, int64_t *keys_left)
{
    KeyRange range;
    TRY(store_owners_wanted(context->store, &range));
    int64_t keys = range.last - range.after;
    *keys_left = keys > BATCH_KEYS ? keys - BATCH_KEYS : 0;
    return store_owners_make(context->store, range, BATCH_KEYS);
}

Status owners_adopt(Context *context, int64_t *keys_left)
{
    TRY(store_owners_wanted(context->store, &(KeyRange){0})); /* the lock, only if there is work */
    TRY(change_begin_regardless(context));
    return change_finish(context, adopt_batch(context, keys_left));
}

void owners_adopt_some(Context *context)
{
    for (int batch = 0;
         batch < BATCHES_IN_A_REQUEST && owners_adopt(context, &(int64_t){0}) == STATUS_OK; batch++)
        continue;
}
