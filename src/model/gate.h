/* A stored gate: what a protected API demands, route by route. */
#pragma once

#include "model/key.h"

typedef struct Gate {
    int64_t number;
    const char *id;
    const char *slug;
    const char *project_id; /* NULL: keys of any project pass */
    const char *project_slug;
    const char *allow_modes;  /* words */
    const char *cors_origins; /* words */
    bool pass_authorization;
    const char *rules; /* a JSON array; core/gates/rules.h reads it */
    int64_t version;
    Millis created_at;
} Gate;

extern const Table gate_table;
