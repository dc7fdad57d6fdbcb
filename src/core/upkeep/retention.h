#pragma once

#include "core/acting/context.h"

/* Each removes one short batch, and returns STATUS_NOT_FOUND once nothing is left to remove. */

/* Log rows past KEYWARD_LOG_DAYS, then the oldest beyond KEYWARD_LOG_MEGABYTES. */
MUST_CHECK Status retention_trim_log(Context *context);
/* Captures beyond the room that all projects share. */
MUST_CHECK Status retention_trim_captures(Context *context);
/* Old captures, usage, deliveries, idempotency marks, sessions and counters. */
MUST_CHECK Status retention_trim_rest(Context *context);

/* How far a walk through the ledger has come. It starts zeroed, and ends so. */
typedef struct Sweep {
    char after[256];
} Sweep;

/* Ledger accounts that nothing holds. */
MUST_CHECK Status retention_sweep_ledger(Context *context, Sweep *sweep);
