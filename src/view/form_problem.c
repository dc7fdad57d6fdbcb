#include "view/form_problem.h"

#include "base/json_build.h"
#include "base/text.h"
#include "view/form_fill.h"

#include <string.h>

/* Users' text cannot pass for an `opening`: each has a quotation mark, which templates escape. */
static const char *text_after(Arena *arena, const char *html, const char *opening)
{
    const char *found = strstr(html, opening);
    if (!found)
        return NULL;
    const char *text = found + strlen(opening);
    return text_trim(arena, arena_copy(arena, text, strcspn(text, "<\"")));
}

static const char *label_of(Arena *arena, const char *html, const char *id)
{
    const char *called = text_after(arena, html, "data-called=\"");
    if (called || !strstr(html, "aria-invalid=\""))
        return called;
    return text_after(arena, html, arena_format(arena, "<label for=\"%s\">", id));
}

json_t *form_problem_view(Arena *arena, const char *html, const char *param, const char *message)
{
    const char *id = param ? form_field_id(arena, param) : NULL;
    const char *label = id ? label_of(arena, html, id) : NULL;
    if (label && text_starts_with(message, param))
        message = arena_format(arena, "%s%s", label, message + strlen(param));
    return OBJECT({"message", json_string(message)},
                  {"field", json_string_or_null(label ? id : NULL)});
}
