#include "store/counters.h"

#include "store/counter_file.h"

Status store_counter_take(Store *store, Counter *counter, Millis now)
{
    return counter_file_add(store, counter, now, 1);
}

void store_counter_give_back(Store *store, Counter *counter, Millis now)
{
    counter_file_add(store, counter, now, -1);
}

Status store_counters_prune(Store *store, Millis now)
{
    (void)store;
    (void)now;
    return STATUS_OK;
}
