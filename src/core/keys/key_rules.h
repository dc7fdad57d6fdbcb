/* Rules that creating, editing and rotating share. Private to src/core/keys. */
#pragma once

#include "core/acting/access.h"
#include "core/keys/keys.h"

/* access_key, with the remaining credits. */
MUST_CHECK Status key_fetch(Context *context, const char *id, Key *key);
MUST_CHECK Status key_require_future_expiry(Context *context, const Key *key);
MUST_CHECK Status key_require_not_revoked(Context *context, const Key *key);
/* Whether the key is one of those that a plan caps. */
bool key_counts_for_plan(const Key *key, Millis now);
/* STATUS_PLAN_LIMIT unless the project's plan has a place for the key's line of rotations. */
MUST_CHECK Status key_require_room(Context *context, const Project *project, const Key *key);
