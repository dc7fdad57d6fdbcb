/* The Owners tab. */
#pragma once

#include "../frame/visit.h"
#include "core/owners/owners.h"

Handler show_owners;

/* What every page shows of an owner. */
json_t *owner_view(const Visit *visit, const Standing *standing);
/* How many active keys it has, such as "3", or "250+" where counting them all would be slow. */
MUST_CHECK Status owner_key_count_text(const Visit *visit, const Owner *owner, const char **text);
