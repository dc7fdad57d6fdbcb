/* Other systems' hashes, in the form that the store keeps. Private to src/transfer. */
#pragma once

#include "base/arena.h"

#include <stdbool.h>

/* From hexadecimal, base64 or base64url to lower-case hexadecimal. NULL if it is none of them. */
const char *hash_read_sha256(Arena *arena, const char *text);
/* Whether it is in the $scheme$... form of password hashes. */
bool hash_is_slow(const char *text);
/* Returns NULL, or what is wrong, worded to follow a column's name. A hash that would cost a key
 * check too much memory or time is wrong. */
MUST_CHECK const char *hash_read_argon2id(Arena *arena, const char *text, const char **hash);
