/* Filling in a form: with a record's values, or with what was typed when it is refused. */
#pragma once

#include "base/arena.h"

#include <jansson.h>

/* A member of a record's public JSON, as the text that a form shows and the core reads back.
 * Null is empty, and a list of words has spaces between them. */
json_t *form_value(Arena *arena, json_t *value);
/* What a template needs to show `values`, with any of them that are in `typed` replaced. For a
 * field a.b with the value v, that is {{a_b}}, the section is_a_b_v, and the section bad_a_b if it
 * is the one `at_fault`. `typed` and `at_fault` may be NULL. */
json_t *form_fill(Arena *arena, json_t *values, json_t *typed, const char *at_fault);
/* The field a.b is a_b in a template's variables and ids. */
const char *form_field_id(Arena *arena, const char *path);
