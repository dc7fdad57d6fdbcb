/* The bound on each webhook's deliveries. The worker keeps it, so that queuing an event never
 * counts or refuses anything. */
#pragma once

#include "core/acting/context.h"

/* Removes one short batch. Pending deliveries that go are named in the audit log.
 * STATUS_NOT_FOUND once nothing is left to remove. */
MUST_CHECK Status backlog_trim(Context *context);
