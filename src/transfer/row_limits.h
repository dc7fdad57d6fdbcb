/* Rate limits and credits, from Keyward's columns and from those of Unkey and better-auth. */
#pragma once

#include "transfer/reading/record.h"

MUST_CHECK Status row_read_limits(const Record *record, Key *key);
