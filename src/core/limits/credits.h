/* A key's balance of credits. Each call sets `spent` and `remaining`, and does nothing for a key
 * that needs no credits. */
#pragma once

#include "core/acting/context.h"

MUST_CHECK Status credits_fill(Context *context, Credits *credits);
/* STATUS_CREDITS_EXHAUSTED, with the time to wait, unless `cost` is left. */
MUST_CHECK Status credits_require(Context *context, Credits *credits, int64_t cost);
/* The same, and spends it. */
MUST_CHECK Status credits_spend(Context *context, Credits *credits, int64_t cost);
