#include "team.h"

#include "../frame/forms.h"
#include "../frame/lists.h"
#include "../frame/page.h"
#include "../frame/project_field.h"
#include "base/json_build.h"
#include "base/text.h"
#include "core/keys/keys.h"
#include "core/people/users.h"
#include "key_list.h"
#include "view/form_posted.h"
#include "view/formats.h"
#include "view/parts.h"

static json_t *user_view(const Visit *visit, const void *item)
{
    const User *user = item;
    Arena *arena = visit->context->arena;
    return OBJECT({"id", json_string(user->id)}, {"address", json_string(user->email)},
                  {"person", json_string(user->name)},
                  {"role_label", json_string(name_label(arena, role_names[user->role]))},
                  {"state", json_string(user_state(user))},
                  {"state_label", json_string(name_label(arena, user_state(user)))},
                  {"seen", time_view(visit->context, user->signed_in_at)},
                  {"disabled", json_boolean(user->disabled_at != 0)});
}

static json_t *team_row(const Visit *visit, const void *item)
{
    const User *user = item;
    json_t *view = user_view(visit, user);
    json_t *names = json_array();
    List projects;
    if (user->role != ROLE_ADMIN && user_projects(visit->context, user, &projects) == STATUS_OK)
        LIST_EACH (Project, project, projects)
            json_array_append(names, OBJECT({"slug", json_string(project->slug)}));
    json_object_update(
        view, OBJECT({"projects", names}, {"sees_all", json_boolean(user->role == ROLE_ADMIN)}));
    return view;
}

Status show_team(Visit *visit)
{
    static const Listing listing = {.item_size = sizeof(User), .item_view = team_row};
    List users;
    TRY(user_list(visit->context, &users));
    return page_show(visit, "team/list", "Team",
                     OBJECT({"rows", list_rows(visit, &listing, &users)}));
}

/* The form's view, with the same again as `options`, for the part that both forms include. */
static json_t *user_form_view(const Visit *visit, const User *user, json_t *projects)
{
    json_t *view = form_view(
        visit, OBJECT({"email", json_string("")}, {"name", json_string(user->name)},
                      {"role", json_string(role_names[user->role])}, {"projects", projects}));
    json_t *typed = json_object_get(visit->input, "projects");
    json_object_set(view, "projects", form_project_choices(visit, typed ? typed : projects));
    json_object_set(view, "options", part_view(view, "team/options"));
    return view;
}

Status show_new_user(Visit *visit)
{
    const User blank = {.name = "", .role = ROLE_MEMBER};
    json_t *project = json_string(visit->project.id ? visit->project.id : DEFAULT_PROJECT);
    return page_show(visit, "team/new", "Invite someone", user_form_view(visit, &blank, project));
}

static Status show_invitation(Visit *visit, const User *user, const char *token)
{
    json_t *data = user_view(visit, user);
    const char *link = arena_format(visit->context->arena, "%s/invite?token=%s",
                                    request_site_url(visit->request), token);
    json_object_set(data, "copy_box", copy_box_view("One-time link", link));
    return page_show(visit, "team/invited", "Send this link", data);
}

Status invite_user(Visit *visit)
{
    User user;
    const char *token = NULL;
    Status status = user_add(visit->context, visit->input, &user, &token);
    if (status != STATUS_OK)
        return form_retry(visit, status, show_new_user);
    return token ? show_invitation(visit, &user, token)
                 : page_redirect_to(visit, "/team", user.id, "saved");
}

Status invite_user_again(Visit *visit)
{
    User user;
    const char *token = NULL;
    Status status = user_invite_again(visit->context, visit->id, &user, &token);
    return status == STATUS_OK ? show_invitation(visit, &user, token)
                               : form_retry(visit, status, show_user);
}

Status show_user(Visit *visit)
{
    Context *context = visit->context;
    User user;
    List projects;
    Page keys;
    TRY(user_get(context, visit->id, &user));
    TRY(user_projects(context, &user, &projects));
    TRY(key_list(context,
                 OBJECT({"createdBy", json_string(user.id)}, {"status", json_string("active")}),
                 &keys));
    json_t *chosen = json_array();
    LIST_EACH (Project, project, projects)
        json_array_append(chosen, json_string(project->id));

    json_t *rows = list_rows(visit, &key_listing, &keys.items);
    json_t *data = user_form_view(visit, &user, chosen);
    json_object_update(data, user_view(visit, &user));
    json_object_update(data, OBJECT({"keys", rows}, {"table", table_view("keys/table", rows)},
                                    {"more_keys", json_boolean(keys.next_cursor != NULL)}));
    return page_show(visit, "team/user", user_label(&user), data);
}

static Status change_user(Visit *visit, json_t *fields, const char *done)
{
    User user;
    Status status = user_edit(visit->context, visit->id, fields, &user);
    if (status != STATUS_OK)
        return form_retry(visit, status, show_user);
    bool has_stepped_down =
        text_equal(user.id, visit->context->actor.user.id) && user.role != ROLE_ADMIN;
    return has_stepped_down ? page_redirect(visit, "/keys", done)
                            : page_redirect_to(visit, "/team", user.id, done);
}

Status edit_user(Visit *visit)
{
    return change_user(visit, form_changes(visit->context->arena, visit->input), "saved");
}

Status disable_user(Visit *visit)
{
    return change_user(visit, OBJECT({"enabled", json_false()}), "user-disabled");
}

Status enable_user(Visit *visit)
{
    return change_user(visit, OBJECT({"enabled", json_true()}), "user-enabled");
}
