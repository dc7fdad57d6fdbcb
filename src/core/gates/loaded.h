/* A stored gate, ready to judge requests. Reading 200 rules would cost more than the check that
 * follows, so a process keeps the gates that it uses for a moment. */
#pragma once

#include "core/gates/rules.h"
#include "model/gate.h"

typedef struct LoadedGate {
    Gate gate;
    List rules;     /* Rule */
    unsigned modes; /* of MODE_BIT */
} LoadedGate;

/* Checks no rights. The result is at most a quarter of a second old, and lasts until the next
 * call. For one thread of a process only. */
MUST_CHECK Status gate_load(Context *context, const char *name, const LoadedGate **loaded);
