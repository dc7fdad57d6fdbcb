#include "core/records/usage.h"

#include "store/queries/activity.h"

Status usage_by_day(Context *context, const Key *key, DailyUsage days[USAGE_DAYS])
{
    int64_t first_day = context->now / DAY - USAGE_DAYS + 1;
    for (int i = 0; i < USAGE_DAYS; i++)
        days[i] = (DailyUsage){.day = first_day + i};
    List used;
    TRY(store_key_use_list(context->store, key->number, first_day, &used));
    LIST_EACH (DailyUsage, usage, used)
        if (usage->day >= first_day && usage->day < first_day + USAGE_DAYS)
            days[usage->day - first_day] = *usage;
    return STATUS_OK;
}

bool key_fill_last_use(Context *context, Key *key)
{
    bool was_read = store_last_used(context->store, key->number, &key->last_used_at) == STATUS_OK;
    if (!was_read)
        key->last_used_at = 0;
    return was_read;
}
