/* A count of calls in a window of time. */
#pragma once

#include "base/timestamp.h"

typedef struct Counter {
    const char *name;
    int64_t limit;
    Millis window;
    int64_t weight; /* what the call counts as; 0 means 1 */

    /* Set by store_counter_take. */
    int64_t used;
    Millis ends_at;
} Counter;

static inline int64_t counter_weight(const Counter *counter)
{
    return counter->weight ? counter->weight : 1;
}
