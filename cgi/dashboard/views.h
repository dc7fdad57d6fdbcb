/* Tables and views that more than one page shows. */
#pragma once

#include "lists.h"

extern const Listing key_listing, log_listing, audit_listing;

json_t *key_view(const Visit *visit, const void *key);
/* "2 of 10 active keys" and its like, as {count, cap, plan, is_full}. */
MUST_CHECK Status plan_view(const Visit *visit, const Project *project, json_t **view);
/* The include that draws `rows` with templates/<name>.html. */
json_t *table_view(const char *name, json_t *rows);
/* The last 30 days as bars. Null if the activity records cannot be read. */
json_t *usage_chart_view(Visit *visit, const Key *key);
