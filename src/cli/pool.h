/* Several processes of one web program, which take turns at one FastCGI socket. */
#pragma once

#include "cli/command.h"
#include "serving/programs.h"

#define WORKERS_OPTION                                                                             \
    {                                                                                              \
        "workers", "COUNT", "another name for --processes", NULL                                   \
    }

/* Adds the program's processes to a supervisor's children, as many as --processes says. */
MUST_CHECK Status pool_add(Invocation *invocation, const WebProgram *program, int socket,
                           List *children);
/* Refuses if keyward.conf has become one that new processes could not run with. */
MUST_CHECK Status pool_check_settings(Context *context);
