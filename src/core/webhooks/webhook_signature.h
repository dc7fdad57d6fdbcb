/* Secrets and signatures as the Standard Webhooks specification defines them. */
#pragma once

#include "base/arena.h"

#include <stdint.h>

/* "whsec_" and 32 random bytes in base64. */
const char *webhook_secret_new(Arena *arena);
/* "v1," and the HMAC-SHA256 of "<id>.<seconds>.<payload>" in base64. NULL for a bad secret. */
const char *webhook_signature(Arena *arena, const char *secret, const char *id, int64_t seconds,
                              const char *payload);
