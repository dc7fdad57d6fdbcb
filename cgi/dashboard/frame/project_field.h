/* The field in which a form asks for a project. */
#pragma once

#include "visit.h"

/* Items {id, name, chosen} for the projects on offer. `chosen` is an id or slug, or an array. */
json_t *form_project_choices(const Visit *visit, json_t *chosen);
/* Turns a posted form's projectId into what the core expects: the current project if there is
 * none, and nothing for ALL_PROJECTS. */
json_t *form_with_project(const Visit *visit, const char *fallback);
