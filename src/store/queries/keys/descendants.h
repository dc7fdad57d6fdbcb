/* The keys that descend from a key or a person. */
#pragma once

#include "store/store.h"

/* int64_t items: their numbers, oldest first, and so each after its maker. */
MUST_CHECK Status store_descendants_unrevoked(Store *store, const char *ancestor_id, List *numbers);
/* How many of those there are. */
MUST_CHECK Status store_descendants_count(Store *store, const char *ancestor_id, int64_t *count);
