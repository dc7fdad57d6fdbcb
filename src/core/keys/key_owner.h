/* Linking a key to the owner that its ownerId names. In a transaction. Private to src/core/keys. */
#pragma once

#include "core/acting/context.h"

/* For a key that is new (`old` is NULL) or edited. Settles which owner is meant, and makes it if
 * need be. Call it before the key is held to the actor's bounds. */
MUST_CHECK Status key_link_owner(Context *context, const Key *old, Key *key);
/* STATUS_PLAN_LIMIT if the key becomes an active key of an owner whose tier allows no more. */
MUST_CHECK Status key_require_owner_room(Context *context, const Key *old, const Key *key);
