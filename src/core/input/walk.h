/* Going through a whole list, page by page, in memory that does not grow. */
#pragma once

#include "core/input/paging.h"

/* Set `list` and `query` (its filters; may be NULL), and leave the rest zero. */
typedef struct Walk {
    Status (*list)(Context *context, json_t *query, Page *page);
    json_t *query;

    Page page;
    bool done; /* `page` is the last */
    bool started;
    ArenaMark mark;
} Walk;

/* Fetches the next page. All that was allocated since the previous call is released first. */
MUST_CHECK Status walk_next(Context *context, Walk *walk);
