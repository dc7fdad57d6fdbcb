#pragma once

#include "core/acting/context.h"

/* Both remove one short batch, and return STATUS_NOT_FOUND once nothing is left to remove. */

/* Log rows past KEYWARD_LOG_DAYS, then the oldest beyond KEYWARD_LOG_MEGABYTES. */
MUST_CHECK Status retention_trim_log(Context *context);
/* Old captures, usage, deliveries, sessions and counters. */
MUST_CHECK Status retention_trim_rest(Context *context);
