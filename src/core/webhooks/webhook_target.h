/* Where a webhook may be sent. Pure functions. */
#pragma once

#include "base/arena.h"

#include <stdbool.h>

/* NULL, or what is wrong with the URL, worded to follow a field's name. */
const char *webhook_url_fault(const char *url);
/* A faultless URL with %XX for each byte after the host that is not ASCII, as HTTP demands. */
const char *webhook_url_escaped(Arena *arena, const char *url);
/* Whether to connect to this numeric address: a public one, or one within the ranges `allowed`.
 * It is asked at connect time, since a name can resolve differently each time. */
bool webhook_address_permitted(const char *address, const char *allowed);
