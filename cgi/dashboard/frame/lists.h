/* Pages that list things: their filters, paging and downloads. */
#pragma once

#include "visit.h"

typedef struct Listing {
    Status (*fetch)(Context *context, json_t *query, Page *page);
    const char *filters; /* the names of the query's fields, with spaces between them */
    bool by_project;
    size_t item_size;
    json_t *(*item_view)(const Visit *visit, const void *item);
} Listing;

/* The filters that were given, and the current project. */
json_t *list_query(const Visit *visit, const Listing *listing);
/* Sets `data` to the filter form's view, with `rows`, `pager`, `filtered`, and `query` for links.
 * A filter that is refused shows as the page's problem. */
MUST_CHECK Status list_view(Visit *visit, const Listing *listing, json_t **data);
/* The view of each item. */
json_t *list_rows(const Visit *visit, const Listing *listing, const List *items);
/* Links to the next and first page; `query` is empty or ends in &. */
json_t *list_pager(const Visit *visit, const Page *page, const char *query);
