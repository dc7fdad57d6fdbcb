#include "projects.h"

#include "../frame/forms.h"
#include "../frame/lists.h"
#include "../frame/page.h"
#include "base/json_build.h"
#include "core/acting/access.h"
#include "core/people/users.h"
#include "core/projects/projects.h"
#include "view/form_posted.h"
#include "view/formats.h"
#include "view/parts.h"

Status plan_view(const Visit *visit, const Project *project, json_t **view)
{
    int64_t count = 0;
    int64_t cap = plan_key_cap(project->plan);
    TRY(project_count_keys(visit->context, project, &count));
    *view = OBJECT({"count", json_string(number_text(visit->context->arena, count))},
                   {"cap", json_integer(cap)}, {"plan", json_string(plan_names[project->plan])},
                   {"is_full", json_boolean(cap && count >= cap)});
    return STATUS_OK;
}

static json_t *project_view(const Visit *visit, const void *item)
{
    const Project *project = item;
    const Context *context = visit->context;
    const char *state = project_status_names[project->status];
    return OBJECT(
        {"id", json_string(project->id)}, {"project_name", json_string(project->name)},
        {"project_slug", json_string(project->slug)}, {"prefix", json_string(project->key_prefix)},
        {"state", json_string(state)},
        {"state_label", json_string(name_label(context->arena, state))},
        {"plan_label", json_string(name_label(context->arena, plan_names[project->plan]))},
        {"rate", json_string_or_null(rate_text(context->arena, project->rate_limit))},
        {"created", time_view(visit->context, project->created_at)});
}

static json_t *project_row(const Visit *visit, const void *item)
{
    const Project *project = item;
    json_t *view = project_view(visit, project);
    json_t *usage = json_null();
    /* An uncapped project may have millions of keys, so its count waits for its own page. */
    if (plan_key_cap(project->plan) && plan_view(visit, project, &usage) != STATUS_OK)
        usage = json_null();
    json_object_set(view, "usage", usage);
    return view;
}

Status show_projects(Visit *visit)
{
    static const Listing listing = {project_list, "", false, sizeof(Project), project_row};
    json_t *data = NULL;
    TRY(list_view(visit, &listing, &data));
    json_object_set(data, "can_change",
                    json_boolean(actor_holds(&visit->context->actor, PERMISSION_PROJECTS_WRITE)));
    return page_show(visit, "projects/list", "Projects", data);
}

/* The form's view, with the same again as `options`, for the part that both forms include. */
static json_t *project_form_view(const Visit *visit, const Project *project,
                                 const ProjectPeople *people)
{
    Arena *arena = visit->context->arena;
    Buffer guests = {.arena = arena};
    json_t *members = json_array();
    LIST_EACH (char *, guest, people->guests)
        buffer_format(&guests, "%s\n", *guest);
    LIST_EACH (User, member, people->members)
        json_array_append(members, json_string(member->id));
    json_t *view = form_view(
        visit, OBJECT({"name", json_string(project->name)}, {"slug", json_string(project->slug)},
                      {"keyPrefix", json_string(project->key_prefix)},
                      {"plan", json_string(plan_names[project->plan])},
                      {"rateLimit", rate_values(arena, project->rate_limit)},
                      {"guests", json_string(buffer_text(&guests))}, {"members", members}));
    json_object_set(view, "rate_fields", part_view(view, "parts/rate_limit"));
    json_object_set(view, "options", part_view(view, "projects/options"));
    return view;
}

Status show_new_project(Visit *visit)
{
    const Project blank = {
        .name = "", .slug = "", .key_prefix = DEFAULT_KEY_PREFIX, .plan = PLAN_ENTERPRISE};
    return page_show(visit, "projects/new", "Create a project",
                     project_form_view(visit, &blank, &(ProjectPeople){0}));
}

Status create_project(Visit *visit)
{
    Project project;
    Status status = project_create(visit->context, visit->input, &project);
    return status == STATUS_OK ? page_redirect_to(visit, "/projects", project.id, "project")
                               : form_retry(visit, status, show_new_project);
}

static json_t *people_view(Arena *arena, const List *users, json_t *form)
{
    json_t *view = json_array();
    LIST_EACH (const User, user, *users)
        json_array_append(
            view, OBJECT({"user_id", json_string(user->id)}, {"email", json_string(user->email)},
                         {"role", json_string(role_names[user->role])},
                         {"chosen",
                          json_boolean(json_object_get(form, arena_format(arena, "is_members_%s",
                                                                          user->id)) != NULL)}));
    return view;
}

Status show_project(Visit *visit)
{
    Context *context = visit->context;
    Project project;
    ProjectPeople people;
    json_t *usage = NULL;
    TRY(project_get(context, visit->id, &project));
    TRY(project_people(context, &project, &people));
    TRY(plan_view(visit, &project, &usage));
    bool can_change = actor_holds(&context->actor, PERMISSION_PROJECTS_WRITE);
    List users = people.members;
    if (can_change)
        TRY(user_list(context, &users));

    json_t *data = project_form_view(visit, &project, &people);
    json_object_update(data, project_view(visit, &project));
    json_object_update(
        data, OBJECT({"usage", usage}, {"people", people_view(context->arena, &users, data)},
                     {"can_change", json_boolean(can_change)},
                     {"active", json_boolean(project.status == PROJECT_ACTIVE)},
                     {"archived", json_boolean(project.status == PROJECT_ARCHIVED)}));
    return page_show(visit, "projects/project", project.name, data);
}

Status edit_project(Visit *visit)
{
    Project project;
    Status status = project_edit(visit->context, visit->id,
                                 form_changes(visit->context->arena, visit->input), &project);
    return status == STATUS_OK ? page_redirect_to(visit, "/projects", project.id, "saved")
                               : form_retry(visit, status, show_project);
}
