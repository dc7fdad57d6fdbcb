/* Limits and credits as people read them. */
#pragma once

#include "core/acting/context.h"

#include <jansson.h>

/* "1,000 monthly, on day 15", or NULL without a refill. */
const char *refill_text(Arena *arena, const Credits *credits);
/* {remaining, added, refill, next_refill, is_spent}, or null where no credits are needed. */
json_t *credits_view(const Context *context, const Credits *credits);
/* Items {name, rate, automatic, from_key, from_owner, from_tier}, for NamedLimit items. */
json_t *limits_view(Arena *arena, List limits);
