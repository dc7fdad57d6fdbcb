/* Making the owners of keys that came with an upgrade or an import. It goes in short batches, and
 * can be stopped anywhere. Until an owner is made it has no limits, so no verdict waits for this.
 */
#pragma once

#include "core/acting/context.h"

/* One batch, with progress on standard error. STATUS_NOT_FOUND when there was nothing to do. */
MUST_CHECK Status owners_adopt(Context *context);
/* Batch after batch until none is left, with a pause between them for other changes. */
MUST_CHECK Status owners_adopt_all(Context *context);
/* A few batches, so that a small installation never shows a list that lacks some. */
void owners_adopt_some(Context *context);
