/* A check tries only SLOW_KEYS_PER_PREFIX of the argon2id hashes whose prefix begins the secret.
 * An import must leave no key, new or old, beyond them. Private to src/transfer. */
#pragma once

#include "transfer/spool.h"

/* STATUS_CONFLICT, naming a row, if the spooled rows and the stored keys together would. */
MUST_CHECK Status prefixes_require_room(Context *context, Spool *spool);
