#include "core/acting/throttle.h"

Status throttle_take(Context *context, Counter *counters, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        Status status = store_counter_take(context->store, &counters[i], context->now);
        if (status == STATUS_OK)
            continue;
        throttle_give_back(context, counters, i);
        if (status == STATUS_RATE_LIMITED)
            context->problem.retry_seconds =
                timestamp_seconds_until(context->now, counters[i].ends_at);
        return status;
    }
    return STATUS_OK;
}

void throttle_give_back(Context *context, Counter *counters, size_t count)
{
    for (size_t i = 0; i < count; i++)
        store_counter_give_back(context->store, &counters[i], context->now);
}
