/* The frame around every page: headers, navigation, notices and errors. */
#pragma once

#include "visit.h"

/* Shows templates/<name>.html in the layout. `data` is as view/view.h describes. */
Status page_show(Visit *visit, const char *name, const char *title, json_t *data);
/* `path` is below the mount prefix. `done` picks the notice on the next page, or is NULL. */
Status page_redirect(Visit *visit, const char *path, const char *done);
/* Redirects to <section>/<id>. */
Status page_redirect_to(Visit *visit, const char *section, const char *id, const char *done);

/* The error page. */
void page_show_failure(Visit *visit, Status status);
/* The same, for a request that failed before it was dispatched. */
void present_failure(Request *request, Reply *reply, Status status);
