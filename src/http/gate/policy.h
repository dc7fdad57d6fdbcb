/* What a web server's config tells the gate to demand of a key. */
#pragma once

#include "core/checks/key_check.h"

typedef struct GatePolicy {
    const char *gate;       /* a stored gate's slug, or NULL */
    const char *project;    /* NULL: any */
    const char *permission; /* names with single spaces between them, all required; NULL: none */
    bool has_subpath;       /* the web server puts a path of the API's before each target */
    bool has_scope;         /* otherwise the method decides */
    Scope scope;
    unsigned modes; /* of MODE_BIT; 0: not set */
} GatePolicy;

/* Applies the NAME=value variables that are the gate's, and passes over the others. Returns NULL,
 * or what is wrong: a value that is bad, empty or given twice, or a misspelt name. */
MUST_CHECK const char *gate_policy_read(Arena *arena, char *const *variables, GatePolicy *policy);
/* Whether it demands something by itself, which closes a stored gate's public paths. */
bool gate_policy_demands_key(const GatePolicy *policy);
