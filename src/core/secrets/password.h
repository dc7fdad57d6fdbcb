/* argon2id, a few at a time. Call these outside any transaction: they take a while. */
#pragma once

#include "core/acting/context.h"

/* Refuses a password that is too short or too long. */
MUST_CHECK Status password_hash(Context *context, const char *password, const char **hash);
/* STATUS_OK or STATUS_SIGN_IN_FAILED. A NULL hash fails too, and takes as long. */
MUST_CHECK Status password_verify(Context *context, const char *hash, const char *password);
