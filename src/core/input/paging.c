/* A cursor is a row number, sealed: the plain number would tell one project how much the others
 * have made. */
#include "core/input/paging.h"

#include "base/text.h"
#include "core/acting/access.h"
#include "core/secrets/sealed.h"

#include <inttypes.h>
#include <string.h>

static Status cursor_key(Context *context, SealingKey *key)
{
    const char *seed = NULL;
    TRY(store_property_get(context->store, "cursor_key", &seed));
    *key = sealing_key_from(seed);
    return STATUS_OK;
}

Status paging_window(Context *context, const Paging *paging, Window *window)
{
    *window = (Window){INT64_MAX, (paging->limit ? paging->limit : PAGE_DEFAULT) + 1};
    if (!paging->cursor)
        return STATUS_OK;
    SealingKey key;
    TRY(cursor_key(context, &key));
    const char *number = sealed_open(context->arena, &key, paging->cursor);
    if (!number || !text_to_int(number, &window->before))
        return refuse(context, STATUS_INVALID, "cursor",
                      "cursor must be the nextCursor of an earlier page");
    return STATUS_OK;
}

typedef struct PlainFilter {
    Paging paging;
    const char *project;
} PlainFilter;

static const Field plain_fields[] = {
    {"project", "projectId", field_text, offsetof(PlainFilter, project), .most = LONGEST_NAME},
    PAGING_FIELDS(PlainFilter),
    {0}};

Status paging_read(Context *context, json_t *query, Window *window)
{
    PlainFilter filter = {0};
    TRY(fields_read(context, &plain_fields[1], query, &filter));
    return paging_window(context, &filter.paging, window);
}

Status paging_read_for_project(Context *context, json_t *query, Project *project, Window *window)
{
    PlainFilter filter = {0};
    TRY(fields_read(context, plain_fields, query, &filter));
    TRY(access_choose_project(context, filter.project, project));
    return paging_window(context, &filter.paging, window);
}

Status paging_finish(Context *context, Window window, size_t item_size, Page *page)
{
    page->next_cursor = NULL;
    if ((int64_t)page->items.count < window.limit)
        return STATUS_OK;
    page->items.count--;
    int64_t last = 0;
    memcpy(&last, (char *)page->items.items + (page->items.count - 1) * item_size, sizeof last);
    SealingKey key;
    TRY(cursor_key(context, &key));
    page->next_cursor =
        sealed_make(context->arena, &key, arena_format(context->arena, "%019" PRId64, last));
    return STATUS_OK;
}
