/* Counters in a file, for one machine. Private to src/store. */
#pragma once

#include "model/counter.h"
#include "store/parts.h"

/* `change` is positive to take, negative to give back, and 0 to look. */
Status counter_file_add(Store *store, Counter *counter, Millis now, int64_t change);
