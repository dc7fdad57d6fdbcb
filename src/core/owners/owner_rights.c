#include "core/owners/owner_rights.h"

#include "core/acting/access.h"
#include "model/records.h"

Status owner_rights_to_stop(Context *context, Permission permission)
{
    TRY(access_require(context, permission));
    return access_only_mode(&context->actor) == NO_MODE
               ? STATUS_OK
               : refuse(context, STATUS_MODE_NOT_ALLOWED, NULL,
                        "Only a live key can change owners");
}

Status owner_rights_to_change(Context *context, Permission permission)
{
    TRY(owner_rights_to_stop(context, permission));
    return owner_binds(&context->actor.owner) ? refuse(context, STATUS_FORBIDDEN, NULL,
                                                       "A key whose owner has a tier, limits or "
                                                       "credits cannot change owners or tiers")
                                              : STATUS_OK;
}

Status owner_rights_to_grant(Context *context, const char *field)
{
    return context->actor.key.credits.account
               ? refuse(context, STATUS_FORBIDDEN, field,
                        "A key that is limited by credits cannot change %s; it can add credits "
                        "that it pays for",
                        field)
               : STATUS_OK;
}
