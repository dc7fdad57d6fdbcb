/* Counters in a file, for one machine. Private to src/store. */
#pragma once

#include "model/counter.h"
#include "store/store.h"

/* `change` is 1 to take and -1 to give back. */
Status counter_file_add(Store *store, Counter *counter, Millis now, int change);
