#include "base/json_text.h"

#include <stdbool.h>
#include <string.h>

/* Checked before parsing, so that deep input costs no stack and no memory. */
static bool is_too_deep(const char *bytes, size_t size)
{
    int depth = 0;
    bool in_string = false;
    for (size_t i = 0; i < size && depth <= JSON_DEEPEST; i++) {
        if (bytes[i] == '"')
            in_string = !in_string;
        else if (in_string)
            i += bytes[i] == '\\';
        else
            depth += (bytes[i] == '{' || bytes[i] == '[') - (bytes[i] == '}' || bytes[i] == ']');
    }
    return depth > JSON_DEEPEST;
}

/* jansson's own messages quote the input, which may be a secret. */
static const char *describe(const json_error_t *error)
{
    switch (json_error_code(error)) {
    case json_error_invalid_utf8:
        return "it is not UTF-8";
    case json_error_premature_end_of_input:
        return "it ends too early";
    case json_error_end_of_input_expected:
        return "there is more after the value";
    case json_error_duplicate_key:
        return "a field is repeated";
    case json_error_null_character:
    case json_error_null_byte_in_key:
        return "it has a NUL character";
    case json_error_numeric_overflow:
        return "a number is too large";
    default:
        return "syntax error";
    }
}

const char *json_parse(Arena *arena, const char *bytes, size_t size, json_t **value)
{
    size_t mark = size >= 3 && memcmp(bytes, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    if (is_too_deep(bytes, size))
        return "is JSON nested more than 32 deep";
    json_error_t error;
    *value =
        json_loadb(bytes + mark, size - mark, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &error);
    return *value ? NULL
                  : arena_format(arena, "is not valid JSON: %s at line %d, column %d",
                                 describe(&error), error.line, error.column);
}

const char *json_text(Arena *arena, const json_t *value)
{
    /* 15 digits keep 0.1 from becoming 0.10000000000000001; 17 are used if those lose any. */
    const size_t flags = JSON_COMPACT | JSON_ENCODE_ANY;
    const char *text = json_dumps(value, flags | JSON_REAL_PRECISION(15));
    if (text && !json_equal(value, json_loads(text, JSON_DECODE_ANY, NULL)))
        text = json_dumps(value, flags);
    return arena_strdup(arena, text ? text : "null");
}
