#pragma once

#include "transfer/reading/record.h"

/* Sets the hashes, the secret, and what lists show of it. */
MUST_CHECK Status row_read_credential(const Record *record, ImportRow *row);
