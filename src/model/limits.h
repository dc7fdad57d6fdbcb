/* Rate limits. A list of named ones is kept as words: name=limit,windowSeconds,automatic. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>
#include <stdint.h>

/* The name of a key's `rateLimit`. */
#define DEFAULT_LIMIT "default"

enum {
    HIGHEST_RATE_LIMIT = 1000000000,
    USUAL_WINDOW_SECONDS = 60,
    LONGEST_WINDOW_SECONDS = 31 * 24 * 3600
};

typedef struct RateLimit {
    int64_t limit; /* 0: no limit */
    int64_t window_seconds;
} RateLimit;

typedef enum LimitSource {
    LIMIT_OF_KEY,
    LIMIT_OF_OWNER,
    LIMIT_OF_TIER
} LimitSource;

extern const char *const limit_source_names[];

typedef struct NamedLimit {
    const char *name;
    RateLimit rate;
    bool is_automatic; /* otherwise it applies only to a check that names it */
    LimitSource source;
} NamedLimit;

bool rate_limits_equal(RateLimit left, RateLimit right);

/* `limits` has NamedLimit items. NULL when none has that name. */
const NamedLimit *limits_find(const List *limits, const char *name);
/* Adds those of `words` whose names it lacks, so that what is added first replaces the rest. */
void limits_add_missing(Arena *arena, List *limits, const char *words, LimitSource source);
void limits_write(Buffer *words, const NamedLimit *limit);
