#include "core/webhooks/webhook_audit.h"

#include "core/records/audit.h"

#include <string.h>

Status audit_webhook(Context *context, const char *action, const Webhook *webhook,
                     const char *detail)
{
    const char *host = strstr(webhook->url, "//") + 2;
    return audit_record(context, action, webhook->project_id, webhook->id,
                        arena_copy(context->arena, host, strcspn(host, "/?#")), detail);
}
