/* Lists for a terminal or a script. */
#pragma once

#include "core/input/walk.h"

#include <stdio.h>

typedef struct Listing {
    const char *heading;
    size_t item_size;
    /* Both write one item. */
    void (*print_row)(Context *context, const void *item);
    void (*put_json)(Context *context, Buffer *out, const void *item);
} Listing;

/* Prints every page of a walk: a table, or with `as_json` {"data": [...]} as the API has it. */
MUST_CHECK Status table_print(Context *context, const Listing *listing, Walk walk, bool as_json);
