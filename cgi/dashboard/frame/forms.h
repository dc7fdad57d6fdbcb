/* Showing a form, and showing it again with what was typed when it is refused. */
#pragma once

#include "visit.h"

/* Runs `form`, the handler that shows it, with the failure noted above it. */
Status form_retry(Visit *visit, Status status, Handler *form);
/* Notes a failure for the page to show, if it is one that the visitor can mend or wait out. */
bool form_note_failure(Visit *visit, Status status);

/* form_fill's view of `values`, or on a retry of what was typed, and {{shown}} for form_changes. */
json_t *form_view(const Visit *visit, json_t *values);
