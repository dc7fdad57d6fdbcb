#include "store/queries/webhooks.h"

#include "store/sql.h"

#define SELECT_WEBHOOKS                                                                            \
    "SELECT w.number, w.id, w.project_id, p.slug, w.url, w.description, w.events, w.enabled,"      \
    " w.created_at FROM webhooks w LEFT JOIN projects p ON p.id = w.project_id"
#define WEBHOOK_VALUES(webhook)                                                                    \
    as_text((webhook)->id), as_text((webhook)->url), as_text((webhook)->description),              \
        as_text((webhook)->events), as_int((webhook)->enabled)
#define SELECT_DELIVERIES                                                                          \
    "SELECT number, id, webhook_id, event, payload, created_at, state, attempts, due_at,"          \
    " attempted_at, response_status, error FROM deliveries"

static void read_webhook(Row *row, void *item)
{
    Webhook *webhook = item;
    webhook->number = row_int(row);
    webhook->id = row_text(row);
    webhook->project_id = row_text(row);
    webhook->project_slug = row_text(row);
    webhook->url = row_text(row);
    webhook->description = row_text(row);
    webhook->events = row_text(row);
    webhook->enabled = row_int(row) != 0;
    webhook->created_at = row_int(row);
}

Status store_webhook_insert(Store *store, const Webhook *webhook, const char *sealed_secret)
{
    return sql_run(store, PART_KEYS,
                   "INSERT INTO webhooks (id, url, description, events, enabled, project_id,"
                   " created_at, sealed_secret, number) VALUES ($1, $2, $3, $4, $5, $6, $7, $8,"
                   " " NEXT_NUMBER("webhooks") ")",
                   VALUES(WEBHOOK_VALUES(webhook), as_text(webhook->project_id),
                          as_int(webhook->created_at), as_text(sealed_secret)));
}

Status store_webhook_update(Store *store, const Webhook *webhook)
{
    return sql_change(store, PART_KEYS,
                      "UPDATE webhooks SET url = $2, description = $3, events = $4, enabled = $5"
                      " WHERE id = $1",
                      VALUES(WEBHOOK_VALUES(webhook)));
}

Status store_webhook_delete(Store *store, const char *id)
{
    return sql_change(store, PART_KEYS, "DELETE FROM webhooks WHERE id = $1", VALUES(as_text(id)));
}

Status store_webhook_get(Store *store, const char *id, Webhook *webhook)
{
    return sql_one(store, PART_KEYS, SELECT_WEBHOOKS " WHERE w.id = $1", VALUES(as_text(id)),
                   read_webhook, webhook);
}

Status store_webhook_sealed_secret(Store *store, const char *id, const char **sealed)
{
    return sql_one(store, PART_KEYS, "SELECT sealed_secret FROM webhooks WHERE id = $1",
                   VALUES(as_text(id)), row_read_text, sealed);
}

Status store_webhooks_list(Store *store, const char *project_id, Window window, List *webhooks)
{
    return sql_list(store, PART_KEYS,
                    SELECT_WEBHOOKS " WHERE ($1 IS NULL OR w.project_id = $1) AND w.number < $2"
                                    " ORDER BY w.number DESC LIMIT $3",
                    VALUES(as_text(project_id), as_int(window.before), as_int(window.limit)),
                    read_webhook, sizeof(Webhook), webhooks);
}

Status store_webhooks_listening(Store *store, const char *project_id, List *webhooks)
{
    return sql_list(store, PART_KEYS,
                    SELECT_WEBHOOKS
                    " WHERE w.enabled = 1 AND (w.project_id IS NULL OR w.project_id = $1)",
                    VALUES(as_text(project_id)), read_webhook, sizeof(Webhook), webhooks);
}

Status store_webhooks_due(Store *store, Millis now, List *webhooks)
{
    return sql_list(store, PART_KEYS,
                    SELECT_WEBHOOKS " WHERE w.enabled = 1 AND EXISTS (SELECT 1 FROM deliveries"
                                    " WHERE webhook_id = w.id AND due_at <= $1)",
                    VALUES(as_int(now)), read_webhook, sizeof(Webhook), webhooks);
}

static void read_delivery(Row *row, void *item)
{
    Delivery *delivery = item;
    delivery->number = row_int(row);
    delivery->id = row_text(row);
    delivery->webhook_id = row_text(row);
    delivery->event = row_text(row);
    delivery->payload = row_text(row);
    delivery->created_at = row_int(row);
    delivery->state = row_enum(row, DELIVERY_FAILED, DELIVERY_FAILED);
    delivery->attempts = row_int(row);
    delivery->due_at = row_int(row);
    delivery->attempted_at = row_int(row);
    delivery->response_status = (int)row_int(row);
    delivery->error = row_text(row);
}

Status store_delivery_insert(Store *store, const Delivery *delivery)
{
    return sql_run(store, PART_KEYS,
                   "INSERT INTO deliveries (id, webhook_id, event, payload, created_at, due_at,"
                   " state, attempts, number) VALUES ($1, $2, $3, $4, $5, $6, 0, 0,"
                   " " NEXT_NUMBER("deliveries") ")",
                   VALUES(as_text(delivery->id), as_text(delivery->webhook_id),
                          as_text(delivery->event), as_text(delivery->payload),
                          as_int(delivery->created_at), as_int(delivery->due_at)));
}

Status store_delivery_update(Store *store, const Delivery *delivery)
{
    return sql_run(store, PART_KEYS,
                   "UPDATE deliveries SET state = $2, attempts = $3, due_at = $4,"
                   " attempted_at = $5, response_status = $6, error = $7 WHERE id = $1",
                   VALUES(as_text(delivery->id), as_int(delivery->state),
                          as_int(delivery->attempts), as_optional(delivery->due_at),
                          as_optional(delivery->attempted_at),
                          as_optional(delivery->response_status), as_text(delivery->error)));
}

Status store_delivery_get(Store *store, const char *id, Delivery *delivery)
{
    return sql_one(store, PART_KEYS, SELECT_DELIVERIES " WHERE id = $1", VALUES(as_text(id)),
                   read_delivery, delivery);
}

Status store_delivery_next(Store *store, const char *webhook_id, Millis now, Delivery *delivery)
{
    return sql_one(store, PART_KEYS,
                   SELECT_DELIVERIES
                   " WHERE webhook_id = $1 AND due_at <= $2 ORDER BY due_at, number LIMIT 1",
                   VALUES(as_text(webhook_id), as_int(now)), read_delivery, delivery);
}

Status store_deliveries_list(Store *store, const char *webhook_id, Window window, List *deliveries)
{
    return sql_list(store, PART_KEYS,
                    SELECT_DELIVERIES
                    " WHERE webhook_id = $1 AND number < $2 ORDER BY number DESC LIMIT $3",
                    VALUES(as_text(webhook_id), as_int(window.before), as_int(window.limit)),
                    read_delivery, sizeof(Delivery), deliveries);
}
