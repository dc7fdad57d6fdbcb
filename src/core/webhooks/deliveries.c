#include "core/webhooks/deliveries.h"

#include "core/secrets/master_key.h"
#include "core/webhooks/webhook_signature.h"
#include "store/queries/webhooks.h"

#define CLAIM_LIFE (DELIVERY_TIMEOUT + 10 * SECOND)

Millis delivery_backoff(int64_t attempts)
{
    static const Millis waits[] = {5 * SECOND, 30 * SECOND, 5 * MINUTE, 30 * MINUTE, 2 * HOUR,
                                   5 * HOUR,   10 * HOUR,   14 * HOUR,  24 * HOUR};
    return attempts >= 1 && attempts <= (int64_t)COUNT(waits) ? waits[attempts - 1] : 0;
}

Status deliveries_waiting(Context *context, List *webhooks)
{
    return store_webhooks_due(context->store, context->now, webhooks);
}

static Status open_secret(Context *context, const Webhook *webhook, const char **secret)
{
    SealingKey key;
    const char *sealed = NULL;
    TRY(master_key_load(context, false, &key));
    TRY(store_webhook_sealed_secret(context->store, webhook->id, &sealed));
    *secret = sealed_open(context->arena, &key, sealed);
    return *secret ? STATUS_OK
                   : refuse(context, STATUS_INTERNAL, NULL,
                            "The signing secret of webhook %s is damaged", webhook->id);
}

static Status claim(Context *context, const Webhook *webhook, Delivery *delivery)
{
    TRY(store_delivery_next(context->store, webhook->id, context->now, delivery));
    delivery->due_at = context->now + CLAIM_LIFE;
    return store_delivery_update(context->store, delivery);
}

Status delivery_claim(Context *context, const Webhook *webhook, Parcel *parcel)
{
    const char *secret = NULL;
    Delivery delivery;
    TRY(open_secret(context, webhook, &secret));
    TRY(change_begin(context));
    TRY(change_finish(context, claim(context, webhook, &delivery)));
    int64_t seconds = context->now / SECOND;
    *parcel = (Parcel){.delivery_id = delivery.id,
                       .url = webhook->url,
                       .payload = delivery.payload,
                       .seconds = seconds,
                       .signature = webhook_signature(context->arena, secret, delivery.id, seconds,
                                                      delivery.payload)};
    return parcel->signature ? STATUS_OK : STATUS_INTERNAL;
}

static Status settle(Context *context, const char *id, int response_status, const char *error)
{
    Delivery delivery;
    TRY(store_delivery_get(context->store, id, &delivery));
    delivery.attempts++;
    delivery.attempted_at = context->now;
    delivery.response_status = response_status;
    delivery.error = error;
    bool succeeded = response_status >= 200 && response_status < 300;
    Millis wait = succeeded ? 0 : delivery_backoff(delivery.attempts);
    delivery.due_at = wait ? context->now + wait : 0;
    delivery.state = succeeded ? DELIVERY_DONE : DELIVERY_FAILED;
    if (wait)
        delivery.state = DELIVERY_PENDING;
    return store_delivery_update(context->store, &delivery);
}

Status delivery_settle(Context *context, const char *delivery_id, int response_status,
                       const char *error)
{
    TRY(change_begin(context));
    Status status = change_finish(context, settle(context, delivery_id, response_status, error));
    return status == STATUS_NOT_FOUND ? STATUS_OK : status; /* its webhook was deleted meanwhile */
}
