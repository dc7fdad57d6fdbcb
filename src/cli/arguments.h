/* Reading the command line, and explaining it. Private to src/cli.
 *
 * getopt_long does not fit: it takes abbreviations, so a new flag could change what an old script
 * means, and it needs the options' table before it has found the command that owns the table. */
#pragma once

#include "cli/command.h"

/* `tables` ends with NULL. Returns -1 when there is a command to run, or else the exit code, after
 * printing the help, the version or the mistake. */
int arguments_read(Arena *arena, const Command *const *tables, char **arguments,
                   Invocation *invocation);
