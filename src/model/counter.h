/* A count of calls in a window of time. */
#pragma once

#include "base/timestamp.h"

typedef struct Counter {
    const char *name;
    int64_t limit;
    Millis window;

    /* Set by store_counter_take. */
    int64_t used;
    Millis ends_at;
} Counter;
