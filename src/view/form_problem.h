/* The summary above a refused form, which calls the field at fault what the form calls it.
 *
 * A template marks that field with aria-invalid in its bad_ section, and its name is the text of
 * its <label>. Where that text cannot start a sentence, the section adds data-called="Name". */
#pragma once

#include "base/arena.h"

#include <jansson.h>

/* {message, field}. `html` is the form as drawn; `param` is the field at fault, or NULL. If the
 * form does not mark it, the message stays as it is and `field` is null. */
json_t *form_problem_view(Arena *arena, const char *html, const char *param, const char *message);
