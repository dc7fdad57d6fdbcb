#pragma once

#include "core/acting/context.h"
#include "model/webhook.h"

/* An audit row that names the webhook by its host alone: the path of a URL is often a credential,
 * and more people read the audit log than manage webhooks. `detail` may be NULL. */
MUST_CHECK Status audit_webhook(Context *context, const char *action, const Webhook *webhook,
                                const char *detail);
