#include "checklist.h"

#include "base/json_build.h"
#include "base/text.h"
#include "model/secret.h"
#include "view/form_posted.h"
#include "view/parts.h"

json_t *checklist_ids(json_t *choices, size_t most)
{
    json_t *ids = json_array();
    for (size_t i = 0; i < json_array_size(choices) && i < most; i++)
        json_array_append(ids, json_object_get(json_array_get(choices, i), "id"));
    return ids;
}

/* Takes each id that gets a box out of `ticked`. */
static void add_boxes(json_t *boxes, json_t *choices, json_t *ticked, json_t *seen)
{
    for (size_t i = 0; i < json_array_size(choices) && i < MOST_TICKED; i++) {
        json_t *box = json_copy(json_array_get(choices, i));
        const char *id = json_string_value(json_object_get(box, "id"));
        if (json_object_get(seen, id))
            continue;
        json_object_set(seen, id, json_true());
        json_object_set(box, "chosen", json_boolean(json_object_del(ticked, id) == 0));
        json_array_append(boxes, box);
    }
}

json_t *checklist_view(const Visit *visit, const Checklist *list)
{
    Arena *arena = visit->context->arena;
    bool is_retry = visit->failure != STATUS_OK;
    json_t *posted = is_retry ? json_object_get(visit->input, list->field) : NULL;
    json_t *ticked = form_entries(arena, posted ? posted : checklist_ids(list->held, MOST_TICKED),
                                  BETWEEN_LINES);
    json_t *boxes = json_array();
    json_t *seen = json_object();
    add_boxes(boxes, list->held, ticked, seen);
    size_t held = json_array_size(list->held);
    /* An empty box would be untrue of these. */
    for (size_t i = MOST_TICKED; i < held; i++)
        json_object_set(seen,
                        json_string_value(json_object_get(json_array_get(list->held, i), "id")),
                        json_true());
    add_boxes(boxes, list->offered, ticked, seen);

    /* A form that keeps its first `shown` must post again all that was ticked, or it removes it. */
    bool keeps_marks = is_retry && input_text(visit, "shown");
    Buffer typed = {.arena = arena};
    const char *entry = NULL;
    json_t *unused = NULL;
    json_object_foreach (ticked, entry, unused)
        if (keeps_marks || !json_object_get(seen, entry))
            buffer_format(&typed, "%s%s", typed.size ? ", " : "", secret_mask(arena, entry));
    return part_view(
        OBJECT(
            {"field", json_string(list->field)}, {"legend", json_string(list->legend)},
            {"typed_as", json_string(list->typed_as)}, {"hint", json_string_or_null(list->hint)},
            {"boxes", boxes}, {"typed", json_string(buffer_text(&typed))},
            {"can_type", json_boolean(list->has_more || typed.size)},
            {"bad", json_boolean(is_retry && text_equal(visit->problem.param, list->field))},
            {"unshown", json_integer(held > MOST_TICKED ? (json_int_t)(held - MOST_TICKED) : 0)}),
        "parts/checklist");
}
