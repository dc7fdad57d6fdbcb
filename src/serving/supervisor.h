/* Runs child processes in the foreground, and restarts any that dies. */
#pragma once

#include "base/buffer.h"
#include "base/timestamp.h"

#include <sys/types.h>

typedef struct Child {
    const char *const *arguments; /* the first is the program's path; NULL ends them */
    int fastcgi_socket;           /* becomes its standard input; -1 for none */
    List listeners;               /* int: handed over as systemd would, from descriptor 3 on */
    bool stops_first;             /* the web server, so that no request finds its program gone */

    pid_t pid; /* 0: not running */
    Millis started_at;
    int early_deaths;
} Child;

/* Either argument may be NULL. The result is good until the next child is added. */
Child *supervisor_add(Arena *arena, List *children, const char *path, const char *first,
                      const char *second);
/* Runs one to its end. Returns whether it succeeded. */
bool supervisor_try(const Child *child);
/* Starts the Child items, and calls `announce` unless it is NULL. Returns true once SIGINT, SIGTERM
 * or SIGHUP has stopped them all, or false if one that stops first kept dying as it started. */
bool supervisor_run(List *children, void (*announce)(void *context), void *context);
