/* Builds jansson's values with each name beside its value:
 *
 *   OBJECT({"id", json_string(key->id)}, {"owner", json_string_or_null(key->owner_id)},
 *          {"tags", ARRAY(json_string("new"))})
 *
 * The result is whole or NULL. If a value is NULL, as json_string's is for NULL or for bad UTF-8,
 * then so is the object or array, and each one built around it. Values are shared, not copied. */
#pragma once

#include "base/macros.h"

#include <jansson.h>

typedef struct JsonMember {
    const char *name;
    json_t *value;
} JsonMember;

#define OBJECT(...)                                                                                \
    json_object_of((JsonMember[]){__VA_ARGS__}, COUNT(((JsonMember[]){__VA_ARGS__})))
#define ARRAY(...) json_array_of((json_t *[]){__VA_ARGS__}, COUNT(((json_t *[]){__VA_ARGS__})))

MUST_CHECK json_t *json_object_of(const JsonMember *members, size_t count);
MUST_CHECK json_t *json_array_of(json_t *const *items, size_t count);
/* For text that may be absent: NULL becomes JSON's null. */
json_t *json_string_or_null(const char *text);
