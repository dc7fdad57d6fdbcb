#include "forms.h"

#include "base/json_build.h"
#include "base/text.h"
#include "model/secret.h"

#include <inttypes.h>
#include <string.h>
#include <zlib.h>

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

static const char *with_underscores(Arena *arena, const char *path)
{
    char *name = arena_strdup(arena, path);
    for (char *dot = name; (dot = strchr(dot, '.'));)
        *dot = '_';
    return name;
}

static void add_choice(Arena *arena, json_t *view, const char *name, const char *value)
{
    if (value && strlen(value) < 40)
        json_object_set(view, arena_format(arena, "is_%s_%s", name, with_underscores(arena, value)),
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

static const char *marks_of(Arena *arena, json_t *values)
{
    Buffer marks = {.arena = arena};
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (values, name, value)
        buffer_format(&marks, "%s%s", marks.size ? " " : "", mark_of(arena, name, value));
    return buffer_text(&marks);
}

json_t *form_changes(const Visit *visit)
{
    const char *shown = input_text(visit, "shown");
    json_t *changes = json_object();
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (visit->input, name, value)
        if (!shown || !text_has_word(shown, mark_of(visit->context->arena, name, value)))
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

json_t *form_view(const Visit *visit, json_t *values)
{
    Arena *arena = visit->context->arena;
    json_t *view = json_object();
    bool is_retry = visit->failure != STATUS_OK;
    flatten(arena, view, "", values, is_retry ? visit->input : NULL);
    const char *shown = is_retry ? input_text(visit, "shown") : NULL;
    json_object_set(view, "shown", json_string(shown ? shown : marks_of(arena, values)));
    if (is_retry && visit->problem.param)
        json_object_set(
            view, arena_format(arena, "bad_%s", with_underscores(arena, visit->problem.param)),
            json_true());
    return view;
}

json_t *form_part(json_t *view, const char *name)
{
    json_t *part = json_copy(view);
    json_object_set(part, "template", json_sprintf("%s.html", name));
    return part;
}

json_t *copy_box_view(const char *label, const char *secret)
{
    return form_part(OBJECT({"label", json_string(label)}, {"secret", json_string(secret)}),
                     "parts/secret");
}

/* What the pages call a field. NULL for one that no form has. */
static const char *label_of(const char *param)
{
    static const char *const labels[][2] = {{"allowedIps", "Allowed addresses"},
                                            {"credits.refill.amount", "Refill"},
                                            {"credits.remaining", "Credits"},
                                            {"currentPassword", "Current password"},
                                            {"description", "Description"},
                                            {"email", "Email"},
                                            {"events", "Events"},
                                            {"expiresAt", "Expiry"},
                                            {"from", "From"},
                                            {"graceSeconds", "Grace period"},
                                            {"guests", "Guest list"},
                                            {"key", "Key id"},
                                            {"keyPrefix", "Key prefix"},
                                            {"meta", "Metadata"},
                                            {"name", "Name"},
                                            {"ownerId", "Owner id"},
                                            {"password", "Password"},
                                            {"q", "The search"},
                                            {"rateLimit.limit", "Rate limit"},
                                            {"rateLimit.windowSeconds", "Rate window"},
                                            {"requestId", "Request id"},
                                            {"scopes", "Permissions"},
                                            {"secret", "Secret"},
                                            {"slug", "Slug"},
                                            {"status", "Status"},
                                            {"to", "To"},
                                            {"url", "Endpoint URL"}};
    for (size_t i = 0; i < COUNT(labels); i++)
        if (text_equal(labels[i][0], param))
            return labels[i][1];
    return NULL;
}

json_t *form_problem_view(const Visit *visit)
{
    if (visit->failure == STATUS_OK)
        return json_null();
    Arena *arena = visit->context->arena;
    const char *param = visit->problem.param;
    const char *label = label_of(param);
    const char *message =
        visit->problem.message ? visit->problem.message : status_info(visit->failure)->message;
    if (label && text_starts_with(message, param))
        message = arena_format(arena, "%s%s", label, message + strlen(param));
    return OBJECT({"message", json_string(message)},
                  {"field", json_string_or_null(label ? with_underscores(arena, param) : NULL)});
}

static bool is_chosen(const Project *project, json_t *chosen)
{
    size_t count = json_is_array(chosen) ? json_array_size(chosen) : 1;
    for (size_t i = 0; i < count; i++) {
        const char *name =
            json_string_value(json_is_array(chosen) ? json_array_get(chosen, i) : chosen);
        if (name && project_is_named(project, name))
            return true;
    }
    return false;
}

json_t *form_project_choices(const Visit *visit, json_t *chosen)
{
    json_t *choices = json_array();
    LIST_EACH (const Project, project, visit->projects)
        if (project->status != PROJECT_ARCHIVED || is_chosen(project, chosen))
            json_array_append(choices,
                              OBJECT({"id", json_string(project->id)},
                                     {"name", json_string(project->name)},
                                     {"chosen", json_boolean(is_chosen(project, chosen))}));
    return choices;
}

json_t *form_with_project(const Visit *visit, const char *fallback)
{
    static const char *const spellings[] = {"projectId", "project_id", "project"};
    json_t *fields = json_copy(visit->input);
    const char *project = visit->project.id ? visit->project.id : fallback;
    for (size_t i = COUNT(spellings); i--;) {
        const char *named = input_text(visit, spellings[i]);
        project = named ? named : project;
        if (!json_is_array(json_object_get(fields, spellings[i])))
            json_object_del(fields, spellings[i]);
    }
    if (!text_equal(project, ALL_PROJECTS) && !json_object_get(fields, "projectId"))
        json_object_set(fields, "projectId", json_string(project));
    return fields;
}
