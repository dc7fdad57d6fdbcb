/* Form fields as a JSON object, so that the core reads one shape of input. A repeated name or
 * `a[]` makes an array; `a.b` or `a[b]` makes an object. */
#pragma once

#include "core/acting/context.h"

#include <jansson.h>

/* Adds one field. Both texts must be UTF-8 without a NUL. */
MUST_CHECK Status form_add(Context *context, json_t *fields, const char *name, size_t name_size,
                           const char *value, size_t value_size);
/* application/x-www-form-urlencoded, which a query is too. */
MUST_CHECK Status form_parse(Context *context, const char *bytes, size_t size, json_t **fields);
/* Percent-encodes text for a query. */
void form_encode(Buffer *out, const char *text);
