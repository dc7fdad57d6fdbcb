/* Several processes of one web program, which take turns at one FastCGI socket. */
#pragma once

#include "cli/command.h"

#define WORKERS_OPTION                                                                             \
    {                                                                                              \
        "workers", "COUNT", "another name for --processes", NULL                                   \
    }

/* Adds the processes of "api", "dashboard" or "gate" to a supervisor's children, as many as
 * --processes says. */
MUST_CHECK Status pool_add(Invocation *invocation, const char *name, int socket, List *children);
