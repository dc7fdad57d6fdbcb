/* What only an import asks of the store. */
#pragma once

#include "model/records.h"
#include "store/queries/keys/keys.h"

/* The highest key number, or 0; and whether any key still has only a slow hash. */
MUST_CHECK Status store_keys_survey(Store *store, int64_t *newest, bool *has_slow_keys);
/* The key that has the secret's hash or the idempotency hash. */
MUST_CHECK Status store_key_id_by_hashes(Store *store, const KeyHashes *hashes, const char **id);

typedef struct SlowPrefix {
    int64_t number;
    const char *prefix;
} SlowPrefix;

/* SlowPrefix items: the next few keys with a slow hash, above the number `after`. */
MUST_CHECK Status store_slow_prefixes_list(Store *store, int64_t after, List *prefixes);

/* Lets this connection use more memory from now on. */
MUST_CHECK Status store_expect_bulk_writes(Store *store);
/* An audit row like `entry` for each key from that number on, under the key's own id. */
MUST_CHECK Status store_audit_keys_from(Store *store, int64_t first_number,
                                        const AuditEntry *entry);
