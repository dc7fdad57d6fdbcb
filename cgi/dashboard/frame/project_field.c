#include "project_field.h"

#include "base/json_build.h"
#include "base/text.h"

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
