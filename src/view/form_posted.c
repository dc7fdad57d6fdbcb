#include "view/form_posted.h"

#include "base/text.h"

#include <inttypes.h>
#include <zlib.h>

/* The same for a form's value and for what a browser posts when it was not touched. */
// NOLINTNEXTLINE(misc-no-recursion): input is at most 32 deep
static uint32_t fingerprint(Arena *arena, const char *name, json_t *value)
{
    uint32_t sum = 0;
    const char *member = NULL;
    json_t *part = NULL;
    json_object_foreach (value, member, part)
        sum += fingerprint(arena, member, part);
    for (size_t i = 0; i < json_array_size(value); i++)
        sum += fingerprint(arena, name, json_array_get(value, i));
    Buffer text = {.arena = arena};
    List lines = text_split(arena, json_string_value(value), "\r\n");
    LIST_EACH (char *, line, lines)
        buffer_format(&text, "%s %s\n", name, *line);
    return sum + (uint32_t)crc32_z(0, (const unsigned char *)buffer_text(&text), text.size);
}

static const char *mark_of(Arena *arena, const char *name, json_t *value)
{
    return arena_format(arena, "%s:%" PRIx32, name, fingerprint(arena, name, value));
}

const char *form_marks(Arena *arena, json_t *values)
{
    Buffer marks = {.arena = arena};
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (values, name, value)
        buffer_format(&marks, "%s%s", marks.size ? " " : "", mark_of(arena, name, value));
    return buffer_text(&marks);
}

json_t *form_changes(Arena *arena, json_t *input)
{
    const char *shown = json_string_value(json_object_get(input, "shown"));
    json_t *changes = json_object();
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (input, name, value)
        if (!shown || !text_has_word(shown, mark_of(arena, name, value)))
            json_object_set(changes, name, value);
    json_object_del(changes, "shown");
    return changes;
}

void form_drop_placeholders(json_t *input)
{
    const char *name = NULL;
    json_t *list = NULL;
    json_object_foreach (input, name, list)
        if (text_equal(json_string_value(json_array_get(list, 0)), ""))
            json_array_remove(list, 0);
}
