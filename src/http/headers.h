/* Reading header values. Pure functions. */
#pragma once

#include "base/arena.h"

/* The value of one cookie in a Cookie header, or NULL. */
const char *header_cookie(Arena *arena, const char *header, const char *name);
/* A parameter such as boundary in `multipart/form-data; boundary="x"`, or NULL. */
const char *header_parameter(Arena *arena, const char *header, const char *name);
/* The nearest hop that is not a trusted proxy: `peer`, or an entry of X-Forwarded-For.
 * NULL if that is no address. */
const char *header_client_address(Arena *arena, const char *peer, const char *forwarded_for,
                                  const char *trusted);
