/* Reading the command line, and explaining it. Private to src/cli. */
#pragma once

#include "cli/command.h"

typedef struct GivenOption {
    const Option *option;
    const char *value;
} GivenOption;

/* `tables` ends with NULL. Returns -1 when there is a command to run, or else the exit code, after
 * printing the help, the version or the mistake. */
int arguments_read(Arena *arena, const Command *const *tables, char **arguments,
                   Invocation *invocation);
