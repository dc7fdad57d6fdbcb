/* Looks over an installation for damage. It only reads, and servers may run meanwhile. */
#pragma once

#include "core/acting/context.h"

typedef struct Finding {
    const char *subject;
    const char *trouble; /* NULL when all is well */
} Finding;

/* Finding items. What cannot be examined is a trouble too. */
List checkup_run(Context *context);
