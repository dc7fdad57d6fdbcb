/* Files compiled into a program. src/packaging/embed.sh writes the tables. */
#pragma once

#include <stddef.h>

typedef struct Asset {
    const char *name;  /* NULL ends a table */
    const char *bytes; /* followed by a NUL */
    size_t size;
} Asset;

/* NULL when the table has no such file. */
const Asset *asset_find(const Asset *table, const char *name);
