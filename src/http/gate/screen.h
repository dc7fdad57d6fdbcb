/* Refusing a request that the web server could not pass on safely, whatever its key. */
#pragma once

#include "http/request.h"

/* For an API that is published from a sub-path, which no reading of the target may leave. */
MUST_CHECK Status screen_target(Context *context, const char *target);
/* A config made by version 1.0 would pass a forged Keyward-Tier on. Later ones set REMOVES_TIER. */
MUST_CHECK Status screen_tier(const Request *request);
/* For headers that nginx or Apache would pass on, since they remove one only by its whole name. */
MUST_CHECK Status screen_headers(const Request *request);
