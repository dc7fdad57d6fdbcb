/* The rate limits on a call: its key's, and its project's. */
#pragma once

#include "core/acting/throttle.h"

/* Whoever holds a leaked key can use up the project's limit, and the limit that the key shares
 * with its successor. Neither may keep the leak open, so an urgent call counts where there is room,
 * and passes where there is none. */
typedef enum Urgency {
    URGENCY_NONE,
    URGENCY_CONTAINING, /* refused only by the key's own limit, and that has a reserve */
    URGENCY_REVOKING    /* never refused */
} Urgency;

typedef struct Allowance {
    /* The tightest limit, as the RateLimit headers report it. */
    int64_t limit; /* 0: there is none */
    int64_t remaining;
    int reset_seconds;

    Counter counters[2];
    size_t counted; /* how many of those the call was counted in */
} Allowance;

/* Counts a call against all of its limits, or none. `project` may be NULL. */
MUST_CHECK Status allowance_take(Context *context, const Key *key, const Project *project,
                                 Urgency urgency, Allowance *allowance);
/* For a call that is refused after all. */
void allowance_give_back(Context *context, Allowance *allowance);
