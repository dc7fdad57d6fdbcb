/* The paths that an API might take a request's target for. The gate cannot know which steps the
 * API's server and router take, or in what order, so it tries every order of every step. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>

enum {
    MOST_READINGS = 256,
    MOST_READING_BYTES = 32 * 1024 /* of all of them together */
};

/* Sets `paths` to const char * items, each of which starts with a slash. The first is the path as
 * it was sent. False if they pass either limit, and the list is then incomplete. */
MUST_CHECK bool path_readings(Arena *arena, const char *target, List *paths);
/* A form that is equal for paths that a router which ignores letter case could take for the same.
 * It has the same slashes, and bytes that are not UTF-8 stay as they are. */
const char *path_fold(Arena *arena, const char *path);
