/* Removing old records, a short batch at a time so that no writer waits long.
 * Each returns STATUS_NOT_FOUND once there is nothing left to remove. */
#pragma once

#include "base/timestamp.h"
#include "store/store.h"

/* The oldest log rows with a serial below `before`. */
MUST_CHECK Status store_log_prune(Store *store, int64_t before);
MUST_CHECK Status store_captures_prune(Store *store, int64_t before);
/* Usage before `day`, except the row that holds each key's last use. */
MUST_CHECK Status store_usage_prune(Store *store, int64_t day);
/* Deliveries that have ended. */
MUST_CHECK Status store_deliveries_prune(Store *store, Millis created_before);

/* The room that the API log takes, not counting room that is free for reuse. */
MUST_CHECK Status store_log_bytes(Store *store, int64_t *bytes);
