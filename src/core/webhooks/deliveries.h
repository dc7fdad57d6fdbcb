/* The queue of webhook deliveries, as a worker sees it. A claimed delivery is hidden from other
 * workers for a while; if its worker dies, it comes due again, so each is sent at least once. */
#pragma once

#include "core/acting/context.h"
#include "model/webhook.h"

#define DELIVERY_TIMEOUT (15 * SECOND)

/* All that one attempt needs. */
typedef struct Parcel {
    const char *delivery_id;
    const char *url;
    const char *payload;
    int64_t seconds;
    const char *signature;
} Parcel;

/* Webhook items that have a delivery due. */
MUST_CHECK Status deliveries_waiting(Context *context, List *webhooks);
/* STATUS_NOT_FOUND when another worker was quicker. */
MUST_CHECK Status delivery_claim(Context *context, const Webhook *webhook, Parcel *parcel);
/* `response_status` is 0 and `error` says why when there was no reply. */
MUST_CHECK Status delivery_settle(Context *context, const char *delivery_id, int response_status,
                                  const char *error);
/* How long after attempt number `attempts` the next one is due; 0 to give up. */
Millis delivery_backoff(int64_t attempts);
