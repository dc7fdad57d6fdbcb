#pragma once

#include "core/acting/context.h"

/* STATUS_OK when a key could be checked now. */
MUST_CHECK Status health_check(Context *context);
