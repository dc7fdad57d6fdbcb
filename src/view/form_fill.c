#include "view/form_fill.h"

#include "base/buffer.h"
#include "base/json_text.h"
#include "model/secret.h"

#include <string.h>

// NOLINTNEXTLINE(misc-no-recursion): as deep as a record's JSON
json_t *form_value(Arena *arena, json_t *value)
{
    if (json_is_object(value)) {
        json_t *parts = json_object();
        const char *name = NULL;
        json_t *part = NULL;
        json_object_foreach (value, name, part)
            json_object_set(parts, name, form_value(arena, part));
        return parts;
    }
    if (json_is_array(value)) {
        Buffer words = {.arena = arena};
        for (size_t i = 0; i < json_array_size(value); i++)
            buffer_format(&words, "%s%s", i ? " " : "",
                          json_string_value(form_value(arena, json_array_get(value, i))));
        return json_string(buffer_text(&words));
    }
    if (json_is_string(value))
        return value;
    return json_string(!value || json_is_null(value) ? "" : json_text(arena, value));
}

const char *form_field_id(Arena *arena, const char *path)
{
    char *name = arena_strdup(arena, path);
    for (char *dot = name; (dot = strchr(dot, '.'));)
        *dot = '_';
    return name;
}

static void add_choice(Arena *arena, json_t *view, const char *name, const char *value)
{
    if (value && strlen(value) < 40)
        json_object_set(view, arena_format(arena, "is_%s_%s", name, form_field_id(arena, value)),
                        json_true());
}

/* Only the fields in `values` are echoed, so that a visitor cannot set a template's variables. */
// NOLINTNEXTLINE(misc-no-recursion): as deep as `values`, which the program builds
static void flatten(Arena *arena, json_t *view, const char *prefix, json_t *values, json_t *typed)
{
    const char *member = NULL;
    json_t *value = NULL;
    json_object_foreach (values, member, value) {
        const char *name = arena_format(arena, "%s%s", prefix, member);
        json_t *sent = json_object_get(typed, member);
        if (json_is_object(value)) {
            flatten(arena, view, arena_format(arena, "%s_", name), value, sent);
            continue;
        }
        json_t *shown = sent ? sent : value;
        for (size_t i = 0; i < json_array_size(shown); i++)
            add_choice(arena, view, name, json_string_value(json_array_get(shown, i)));
        const char *text = json_is_string(shown) ? json_string_value(shown) : "";
        add_choice(arena, view, name, text);
        json_object_set(view, name,
                        json_string(secret_occurs_in(text) ? secret_mask(arena, text) : text));
    }
}

json_t *form_fill(Arena *arena, json_t *values, json_t *typed, const char *at_fault)
{
    json_t *view = json_object();
    flatten(arena, view, "", values, typed);
    if (at_fault)
        json_object_set(view, arena_format(arena, "bad_%s", form_field_id(arena, at_fault)),
                        json_true());
    return view;
}
