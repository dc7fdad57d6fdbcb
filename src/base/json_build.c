#include "base/json_build.h"

json_t *json_object_of(const JsonMember *members, size_t count)
{
    json_t *object = json_object();
    for (size_t i = 0; i < count; i++)
        if (json_object_set(object, members[i].name, members[i].value) != 0)
            return NULL;
    return object;
}

json_t *json_array_of(json_t *const *items, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        if (json_array_append(array, items[i]) != 0)
            return NULL;
    return array;
}

json_t *json_string_or_null(const char *text)
{
    return text ? json_string(text) : json_null();
}
