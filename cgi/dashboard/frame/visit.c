#include "visit.h"

#include "base/text.h"

const char *input_text(const Visit *visit, const char *name)
{
    const char *text = json_string_value(json_object_get(visit->input, name));
    text = text ? text_trim(visit->context->arena, text) : "";
    return *text ? text : NULL;
}

const char *input_take(Visit *visit, const char *name)
{
    const char *text = input_text(visit, name);
    json_object_del(visit->input, name);
    return text;
}
