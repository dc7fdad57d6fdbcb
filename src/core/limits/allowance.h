/* Rate limits and credits. */
#pragma once

#include "core/acting/context.h"

/* The tightest rate limit on a call, as the RateLimit headers report it. */
typedef struct Allowance {
    int64_t limit; /* 0: there is none */
    int64_t remaining;
    int reset_seconds;
} Allowance;

/* Counts a call against the key's limit and the project's (`project` may be NULL) and spends
 * `cost` credits: all three, or none. Updates key->credits.remaining. */
MUST_CHECK Status allowance_take(Context *context, Key *key, const Project *project, int64_t cost,
                                 Allowance *allowance);

/* Both set `remaining`, and do nothing for a key without credits. */
MUST_CHECK Status credits_fill(Context *context, Credits *credits);
MUST_CHECK Status credits_spend(Context *context, Credits *credits, int64_t cost);
