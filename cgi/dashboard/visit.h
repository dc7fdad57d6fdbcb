/* One request to the dashboard, and the ways in which a handler answers it. */
#pragma once

#include "core/input/paging.h"
#include "http/reply.h"

/* Stands for "every project" in the switcher, and for "account-wide" in forms. */
#define ALL_PROJECTS "*"

typedef struct Visit {
    Request *request;
    Reply *reply;
    Context *context;
    const char *id;         /* the route's first placeholder */
    const char *tab;        /* the one to mark in the navigation, or NULL */
    json_t *input;          /* the query, or a posted form without its token */
    const char *submission; /* the same only when a form is posted twice */

    const char *session;     /* its token, or NULL */
    const char *form_secret; /* what form tokens are tied to */
    Project project;         /* the current one; id is NULL for all, or for none */
    List projects;           /* those in the switcher */

    Status failure; /* of a form that is being shown again */
    Problem problem;
} Visit;

typedef Status Handler(Visit *visit);

/* Shows templates/<name>.html in the layout. `data` is as view/view.h describes. */
Status page_show(Visit *visit, const char *name, const char *title, json_t *data);
/* `path` is below the mount prefix. `done` picks the notice on the next page, or is NULL. */
Status page_redirect(Visit *visit, const char *path, const char *done);
/* Redirects to <section>/<id>. */
Status page_redirect_to(Visit *visit, const char *section, const char *id, const char *done);

/* The trimmed text of an input field; NULL if it is absent or empty. */
const char *input_text(const Visit *visit, const char *name);
/* The same, and removes the field, which is the dashboard's own and not the core's. */
const char *input_take(Visit *visit, const char *name);
