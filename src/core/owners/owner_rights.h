/* Who may change owners and tiers. Private to src/core/owners. */
#pragma once

#include "core/acting/permission.h"

/* Owners and tiers have no mode, so a change reaches live keys. */
MUST_CHECK Status owner_rights_to_stop(Context *context, Permission permission);
/* The same, and no key that an owner or tier binds may change either. */
MUST_CHECK Status owner_rights_to_change(Context *context, Permission permission);
/* A key that has credits could multiply them by giving an owner a balance or a refill. */
MUST_CHECK Status owner_rights_to_grant(Context *context, const char *field);
