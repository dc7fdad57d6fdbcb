/* Reading a posted form. It tells what it showed in the hidden field `shown`, so that saving a form
 * that has stood open undoes nobody else's change. */
#pragma once

#include "base/arena.h"

#include <jansson.h>

/* The value of `shown` for a form that shows `values`. */
const char *form_marks(Arena *arena, json_t *values);
/* The posted fields that differ from what the form showed. */
json_t *form_changes(Arena *arena, json_t *input);
/* A group of checkboxes starts with an empty value, so that it is sent when none is ticked. */
void form_drop_placeholders(json_t *input);
