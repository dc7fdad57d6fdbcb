/* Reading the API log. */
#pragma once

#include "core/input/paging.h"
#include "model/records.h"

typedef struct LogEntry {
    LoggedRequest request;
    const char *key_id; /* these are NULL where the request had none */
    const char *key_name;
    const char *project_id;
    const char *project_slug;
} LogEntry;

/* LogEntry items. Filters: key (an id), project, status (404, 4xx, success or error), mode, from,
 * to, requestId. */
MUST_CHECK Status log_list(Context *context, json_t *query, Page *page);
/* An entry as the API and exports show it. */
void json_put_log_entry(Buffer *out, const LogEntry *entry);
