#include "switcher.h"

#include "base/json_build.h"
#include "base/text.h"
#include "cookies.h"
#include "core/acting/access.h"
#include "core/projects/projects.h"

enum {
    MOST_IN_SWITCHER = 1000
};

static Status fill_switcher(Visit *visit)
{
    Context *context = visit->context;
    Page page = {.next_cursor = ""};
    while (page.next_cursor && visit->projects.count < MOST_IN_SWITCHER) {
        TRY(project_list(context,
                         OBJECT({"limit", json_integer(PAGE_LARGEST)},
                                {"cursor", json_string(page.next_cursor)}),
                         &page));
        LIST_EACH (Project, project, page.items)
            *(Project *)list_add(context->arena, &visit->projects, sizeof *project) = *project;
    }
    Project *projects = visit->projects.items;
    for (size_t low = 0, high = visit->projects.count; low + 1 < high; low++) {
        Project oldest_first = projects[--high];
        projects[high] = projects[low];
        projects[low] = oldest_first;
    }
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
    LIST_EACH (Project, project, visit->projects)
        if (!visit->project.id && !sees_all && project->status != PROJECT_ARCHIVED)
            visit->project = *project;
    if (asked_for)
        cookies_set_project(visit, chosen.id);
    return STATUS_OK;
}

json_t *switcher_view(const Visit *visit)
{
    json_t *choices = json_array();
    LIST_EACH (const Project, project, visit->projects) {
        bool is_current = text_equal(project->id, visit->project.id);
        if (project->status != PROJECT_ARCHIVED || is_current)
            json_array_append(choices, OBJECT({"slug", json_string(project->slug)},
                                              {"name", json_string(project->name)},
                                              {"current", json_boolean(is_current)}));
    }
    bool sees_all = access_is_account_wide(&visit->context->actor);
    const char *label = sees_all ? "All projects" : "No project";
    /* Switching keeps you on the tab, if its list depends on the project. */
    bool stays = visit->tab && !text_has_word("projects team account", visit->tab);
    return OBJECT({"choices", choices}, {"sees_all", json_boolean(sees_all)},
                  {"all_chosen", json_boolean(!visit->project.id)},
                  {"label", json_string(visit->project.id ? visit->project.name : label)},
                  {"section", json_string(stays ? visit->tab : "keys")});
}
