/* The chart on a key's page. */
#pragma once

#include "../frame/visit.h"

/* The last 30 days as bars. Null if the activity records cannot be read. */
json_t *usage_chart_view(Visit *visit, const Key *key);
