/* Managing webhooks. core/webhooks/deliveries.h sends what they are owed. */
#pragma once

#include "core/input/paging.h"
#include "model/webhook.h"

/* Fields: url, description, events, enabled, projectId. `secret` is shown this once. */
MUST_CHECK Status webhook_create(Context *context, json_t *fields, Webhook *webhook,
                                 const char **secret);
MUST_CHECK Status webhook_edit(Context *context, const char *id, json_t *fields, Webhook *webhook);
/* The same, within a transaction that the caller has begun. */
MUST_CHECK Status webhook_apply_edit(Context *context, const char *id, json_t *fields,
                                     Webhook *webhook);
MUST_CHECK Status webhook_delete(Context *context, const char *id);
MUST_CHECK Status webhook_get(Context *context, const char *id, Webhook *webhook);
/* Webhook items. Filter: project. */
MUST_CHECK Status webhook_list(Context *context, json_t *query, Page *page);

/* Delivery items. */
MUST_CHECK Status webhook_deliveries(Context *context, const char *id, json_t *query, Page *page);
MUST_CHECK Status webhook_send_test(Context *context, const char *id, Delivery *delivery);
/* Makes a delivery due at once, with a fresh run of retries. */
MUST_CHECK Status webhook_resend(Context *context, const char *id, const char *delivery_id,
                                 Delivery *delivery);
