#include "switcher.h"

#include "base/json_build.h"
#include "base/text.h"
#include "cookies.h"
#include "core/acting/access.h"
#include "core/projects/projects.h"

static Status fill_switcher(Visit *visit)
{
    TRY(project_list_in_use(visit->context, MOST_ON_OFFER + 1, &visit->projects));
    visit->has_more_projects = visit->projects.count > MOST_ON_OFFER;
    if (visit->has_more_projects)
        visit->projects.count = MOST_ON_OFFER;
    return STATUS_OK;
}

Status switcher_choose_project(Visit *visit, const char *asked_for)
{
    Context *context = visit->context;
    TRY(fill_switcher(visit));
    bool sees_all = access_is_account_wide(&context->actor);
    const char *name = asked_for ? asked_for : cookies_project(visit);
    Project chosen = {0};
    Status status = STATUS_OK;
    if (name && !text_equal(name, ALL_PROJECTS))
        status =
            access_project(context, text_printable(context->arena, name, LONGEST_NAME), &chosen);
    if (status != STATUS_OK && (asked_for || status != STATUS_NOT_FOUND))
        return status;
    context->problem = (Problem){0};
    if (status == STATUS_OK)
        visit->project = chosen;
    if (!visit->project.id && !sees_all && visit->projects.count)
        visit->project = *(Project *)visit->projects.items;
    if (asked_for)
        cookies_set_project(visit, chosen.id);
    return STATUS_OK;
}

static json_t *choice_view(const Project *project, bool is_chosen)
{
    return OBJECT({"id", json_string(project->id)}, {"slug", json_string(project->slug)},
                  {"name", json_string(project->name)}, {"chosen", json_boolean(is_chosen)});
}

json_t *switcher_choices(const Visit *visit, const Project *chosen)
{
    json_t *choices = json_array();
    bool is_missing = chosen->id != NULL;
    LIST_EACH (const Project, project, visit->projects) {
        bool is_chosen = text_equal(project->id, chosen->id);
        is_missing = is_missing && !is_chosen;
        json_array_append(choices, choice_view(project, is_chosen));
    }
    if (is_missing)
        json_array_insert(choices, 0, choice_view(chosen, true));
    return choices;
}

json_t *switcher_view(const Visit *visit)
{
    bool sees_all = access_is_account_wide(&visit->context->actor);
    const char *label = sees_all ? "All projects" : "No project";
    /* Switching keeps you on the tab, if its list depends on the project. */
    bool stays = visit->tab && !text_has_word("projects team account", visit->tab);
    return OBJECT({"choices", switcher_choices(visit, &visit->project)},
                  {"is_cut", json_boolean(visit->has_more_projects)},
                  {"sees_all", json_boolean(sees_all)},
                  {"all_chosen", json_boolean(!visit->project.id)},
                  {"label", json_string(visit->project.id ? visit->project.name : label)},
                  {"section", json_string(stays ? visit->tab : "keys")});
}
