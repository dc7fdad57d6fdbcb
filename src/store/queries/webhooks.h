#pragma once

#include "model/webhook.h"
#include "store/store.h"

/* Writes are made in a transaction. */
MUST_CHECK Status store_webhook_insert(Store *store, Webhook *webhook, const char *sealed_secret);
MUST_CHECK Status store_webhook_update(Store *store, const Webhook *webhook);
/* With its deliveries. */
MUST_CHECK Status store_webhook_delete(Store *store, const char *id);
MUST_CHECK Status store_webhook_get(Store *store, const char *id, Webhook *webhook);
MUST_CHECK Status store_webhook_sealed_secret(Store *store, const char *id, const char **sealed);
/* `project_id` is NULL for all. */
MUST_CHECK Status store_webhooks_list(Store *store, const char *project_id, Window window,
                                      List *webhooks);
/* The enabled webhooks of this project (may be NULL) and of the whole account. */
MUST_CHECK Status store_webhooks_listening(Store *store, const char *project_id, List *webhooks);
/* The enabled webhooks with a delivery that is due. */
MUST_CHECK Status store_webhooks_due(Store *store, Millis now, List *webhooks);

MUST_CHECK Status store_delivery_insert(Store *store, Delivery *delivery);
MUST_CHECK Status store_delivery_update(Store *store, const Delivery *delivery);
MUST_CHECK Status store_delivery_get(Store *store, const char *id, Delivery *delivery);
/* The one that has been due longest. */
MUST_CHECK Status store_delivery_next(Store *store, const char *webhook_id, Millis now,
                                      Delivery *delivery);
MUST_CHECK Status store_deliveries_list(Store *store, const char *webhook_id, Window window,
                                        List *deliveries);
