/* Making the owners of keys that came with an upgrade or an import. It goes in short batches, and
 * can be stopped anywhere. Until an owner is made it has no limits, so no verdict waits for this.
 */
#pragma once

#include "core/acting/context.h"

/* One batch. `keys_left` becomes how many keys of the present run remain to be looked at.
 * STATUS_NOT_FOUND when there was nothing to do. */
MUST_CHECK Status owners_adopt(Context *context, int64_t *keys_left);
/* A few batches, so that a small installation never shows a list that lacks some. */
void owners_adopt_some(Context *context);
