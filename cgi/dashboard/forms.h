/* Showing a form, and showing it again with what was typed when it is refused. */
#pragma once

#include "visit.h"

/* Runs `form`, the handler that shows it, with the failure noted above it. */
Status form_retry(Visit *visit, Status status, Handler *form);
/* Notes a failure for the page to show, if it is one that the visitor can mend or wait out. */
bool form_note_failure(Visit *visit, Status status);

/* What a template needs to fill in a form: `values`, or on a retry what was typed.
 * For a field a.b with the value v, that is {{a_b}}, the section is_a_b_v, and the section bad_a_b
 * if it is at fault. */
json_t *form_view(const Visit *visit, json_t *values);
/* The posted fields that differ from what the form showed, which it tells in the hidden field
 * {{shown}}. So saving a form that has stood open undoes nobody else's change. */
json_t *form_changes(const Visit *visit);
/* A group of checkboxes starts with an empty value, so that it is sent when none is ticked. */
void form_drop_placeholders(json_t *input);
/* A copy of a form's view, as the include templates/<name>.html. */
json_t *form_part(json_t *view, const char *name);
/* The include that shows something secret, once, with a Copy button. */
json_t *copy_box_view(const char *label, const char *secret);
/* The summary of what is wrong, or null. */
json_t *form_problem_view(const Visit *visit);

/* Items {id, name, chosen} for the projects on offer. `chosen` is an id or slug, or an array. */
json_t *form_project_choices(const Visit *visit, json_t *chosen);
/* Turns a posted form's projectId into what the core expects: the current project if there is
 * none, and nothing for ALL_PROJECTS. */
json_t *form_with_project(const Visit *visit, const char *fallback);
