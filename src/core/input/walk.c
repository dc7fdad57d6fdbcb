#include "core/input/walk.h"

#include <stdio.h>

Status walk_next(Context *context, Walk *walk)
{
    char cursor[128] = "";
    if (walk->started) {
        snprintf(cursor, sizeof cursor, "%s", walk->page.next_cursor);
        arena_release(context->arena, walk->mark);
    }
    walk->started = true;
    walk->mark = arena_mark(context->arena);
    json_t *query = walk->query ? json_deep_copy(walk->query) : json_object();
    json_object_set(query, "limit", json_integer(PAGE_LARGEST));
    json_object_set(query, "cursor", json_string(cursor));
    TRY(walk->list(context, query, &walk->page));
    walk->done = !walk->page.next_cursor;
    return STATUS_OK;
}
