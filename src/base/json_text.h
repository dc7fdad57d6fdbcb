/* Between JSON text and jansson's values, which live in the arena given to arena_hold_json. */
#pragma once

#include "base/arena.h"

#include <jansson.h>

enum {
    JSON_DEEPEST = 32
};

/* Any JSON value, after an optional byte-order mark. A repeated member is an error.
 * Returns NULL, or what is wrong, worded to follow a name. It never quotes the text. */
MUST_CHECK const char *json_parse(Arena *arena, const char *bytes, size_t size, json_t **value);
/* Compact. */
const char *json_text(Arena *arena, const json_t *value);
