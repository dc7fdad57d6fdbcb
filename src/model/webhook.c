#include "model/webhook.h"

const char *const event_names[] = {
    [EVENT_KEY_CREATED] = "key.created", [EVENT_KEY_REVOKED] = "key.revoked",
    [EVENT_KEY_ROTATED] = "key.rotated", [EVENT_KEY_EXPIRING] = "key.expiring",
    [EVENT_KEY_EXPIRED] = "key.expired", NULL};
const char *const delivery_state_names[] = {[DELIVERY_PENDING] = "pending",
                                            [DELIVERY_DONE] = "delivered",
                                            [DELIVERY_FAILED] = "failed",
                                            NULL};
