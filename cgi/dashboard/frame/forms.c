#include "forms.h"

#include "view/form_fill.h"
#include "view/form_posted.h"

bool form_note_failure(Visit *visit, Status status)
{
    Context *context = visit->context;
    bool is_about_the_page = status == STATUS_NOT_FOUND && !context->problem.param;
    if (is_about_the_page || status == STATUS_FORBIDDEN || status == STATUS_INTERNAL)
        return false;
    visit->failure = status;
    visit->problem = context->problem;
    return true;
}

Status form_retry(Visit *visit, Status status, Handler *form)
{
    if (!form_note_failure(visit, status))
        return status;
    visit->context->problem = (Problem){0};
    return form(visit);
}

json_t *form_view(const Visit *visit, json_t *values)
{
    Arena *arena = visit->context->arena;
    bool is_retry = visit->failure != STATUS_OK;
    json_t *view = is_retry ? form_fill(arena, values, visit->input, visit->problem.param)
                            : form_fill(arena, values, NULL, NULL);
    const char *shown = is_retry ? input_text(visit, "shown") : NULL;
    json_object_set(view, "shown", json_string(shown ? shown : form_marks(arena, values)));
    return view;
}
