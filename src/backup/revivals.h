/* What has been stopped or weakened since a backup, and would get its powers back by a restore. */
#pragma once

#include "core/acting/context.h"

typedef struct Revival {
    const char *remedy; /* a verb, such as "revoke" or "suspend owner" */
    const char *id;
    const char *name;
    const char *field; /* of a weakened key: the first in which the backup gives more; or NULL */
} Revival;

/* Adds Revival items. After a failure, the list holds those that were found until then. */
MUST_CHECK Status revivals_find(const Context *context, Store *present, Store *backup,
                                List *revivals);
