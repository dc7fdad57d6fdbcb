/* Reading a posted form. It tells what it showed in the hidden field `shown`, so that saving a form
 * that has stood open undoes nobody else's change. */
#pragma once

#include "base/arena.h"

#include <jansson.h>
#include <stdbool.h>

/* A field whose entries are added and removed one by one: checkboxes, or a text. An entry that the
 * form did not show stays as it is. A NULL name ends a table. */
typedef struct FormList {
    const char *name;
    const char *separators; /* between a text's entries; the first one joins them */
    bool empty_means_all;   /* then emptying it clashes with any other change to it */
} FormList;

#define BETWEEN_WORDS " ,\t\r\n"
#define BETWEEN_LINES "\n\r,;"

/* Each is an object, by the field's name. */
typedef struct FormMerge {
    json_t *changes; /* what the visitor changed, with lists laid over the present ones */
    json_t *theirs;  /* the present value of what others changed since the form was shown */
    json_t *clashes; /* those of `theirs` that `changes` would overwrite */
} FormMerge;

/* The value of `shown` for a form that shows `values`. `lists` may be NULL. */
const char *form_marks(Arena *arena, json_t *values, const FormList *lists);
/* `present` has the values that the form would show if opened again, with its lists whole. Without
 * `shown`, every posted field is a change. */
FormMerge form_merge(Arena *arena, json_t *input, json_t *present, const FormList *lists);
/* The entries of a text, or of an array of texts, as the names of an object's members. */
json_t *form_entries(Arena *arena, json_t *value, const char *separators);
/* A group of checkboxes starts with an empty value, so that it is sent when none is ticked. */
void form_drop_placeholders(json_t *input);
