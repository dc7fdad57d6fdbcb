/* The frame around every page: headers, navigation, notices and errors. */
#include "base/json_build.h"
#include "base/text.h"
#include "core/acting/access.h"
#include "core/people/sessions.h"
#include "forms.h"
#include "pages.h"
#include "view/view.h"

extern const Asset template_assets[];

const char *input_text(const Visit *visit, const char *name)
{
    const char *text = json_string_value(json_object_get(visit->input, name));
    text = text ? text_trim(visit->context->arena, text) : "";
    return *text ? text : NULL;
}

const char *input_take(Visit *visit, const char *name)
{
    const char *text = input_text(visit, name);
    json_object_del(visit->input, name);
    return text;
}

/* A link chooses among these, and so cannot put words of its own on the page. */
static const char *notice_for(const char *done)
{
    static const char *const notices[][2] = {
        {"saved", "Changes saved."},
        {"revoked", "The key is revoked. It stopped working at once."},
        {"disabled", "The key is disabled until you enable it again."},
        {"enabled", "The key is enabled."},
        {"project", "Project created."},
        {"password", "Password changed. Your other sessions have ended."},
        {"signed-out", "You are signed out."},
        {"user-disabled", "The account is disabled, and its sessions have ended."},
        {"user-enabled", "The account is enabled."},
        {"queued", "Queued. The worker sends it in a moment."},
        {"deleted", "Webhook deleted."}};
    for (size_t i = 0; i < COUNT(notices); i++)
        if (text_equal(notices[i][0], done))
            return notices[i][1];
    return NULL;
}

static json_t *switcher_view(const Visit *visit)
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

static json_t *navigation_view(const Visit *visit)
{
    const Actor *actor = &visit->context->actor;
    if (actor->type != ACTOR_USER)
        return json_null();
    json_t *view =
        OBJECT({"switcher", switcher_view(visit)}, {"user", json_string(user_label(&actor->user))},
               {"role", json_string(role_names[actor->user.role])},
               {"is_admin", json_boolean(actor->user.role == ROLE_ADMIN)},
               {"has_session", json_boolean(visit->session != NULL)});
    if (visit->tab)
        json_object_set(view, arena_format(visit->context->arena, "on_%s", visit->tab),
                        json_true());
    return view;
}

static void add_page_headers(Reply *reply)
{
    reply_header(reply, "Content-Security-Policy",
                 "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
                 "form-action 'self'; base-uri 'none'; frame-ancestors 'none'");
    reply_header(reply, "X-Frame-Options", "DENY");
    reply_header(reply, "Referrer-Policy", "no-referrer");
    reply_header(reply, "Cross-Origin-Opener-Policy", "same-origin");
}

Status page_show(Visit *visit, const char *name, const char *title, json_t *data)
{
    Context *context = visit->context;
    Reply *reply = visit->reply;
    const char *csrf = visit->form_secret ? form_token_new(context->arena, visit->form_secret) : "";
    json_t *globals = OBJECT({"base", json_string(settings_site_path(context->settings))},
                             {"csrf", json_string(csrf)}, {"title", json_string(title)},
                             {"assets", json_string(static_version(context->arena))});
    json_object_set(data, "template", json_sprintf("%s.html", name));
    json_t *frame = OBJECT({"content", data}, {"navigation", navigation_view(visit)},
                           {"notice", json_string_or_null(notice_for(input_text(visit, "done")))},
                           {"problem", form_problem_view(visit)});
    buffer_clear(&reply->body);
    if (!globals || !frame ||
        !view_render(template_assets, "layout.html", globals, frame, &reply->body))
        return refuse(context, STATUS_INTERNAL, NULL, "The page %s could not be drawn", name);
    add_page_headers(reply);
    context->problem = visit->problem;
    reply_note_failure(visit->request, reply, visit->failure);
    reply->status = status_info(visit->failure)->http;
    reply->type = "text/html; charset=utf-8";
    if (reply->status == 401)
        reply_header(reply, "WWW-Authenticate", "Form"); /* no scheme that a browser prompts for */
    return STATUS_OK;
}

Status page_redirect(Visit *visit, const char *path, const char *done)
{
    const Context *context = visit->context;
    reply_header(visit->reply, "Location",
                 arena_format(context->arena, "%s%s%s%s", settings_site_path(context->settings),
                              path, done ? "?done=" : "", done ? done : ""));
    visit->reply->status = 303;
    visit->reply->type = TYPE_TEXT;
    return STATUS_OK;
}

Status page_redirect_to(Visit *visit, const char *section, const char *id, const char *done)
{
    return page_redirect(visit, arena_format(visit->context->arena, "%s/%s", section, id), done);
}

static const char *heading_for(int http)
{
    switch (http) {
    case 403:
        return "Not allowed";
    case 404:
        return "Not found";
    case 503:
        return "Unavailable for now";
    default:
        return http >= 500 ? "Something went wrong" : "That did not work";
    }
}

void page_show_failure(Visit *visit, Status status)
{
    const Context *context = visit->context;
    int http = status_info(status)->http;
    json_t *data = OBJECT({"status", json_integer(http)},
                          {"message", json_string(problem_message(context, status))},
                          {"request_id", json_string(visit->request->id)});
    visit->failure = STATUS_OK; /* the page itself says what is wrong */
    reply_note_failure(visit->request, visit->reply, status);
    if (page_show(visit, "error", heading_for(http), data) == STATUS_OK)
        visit->reply->status = http;
    else
        reply_error(visit->request, visit->reply, STATUS_INTERNAL);
}

void present_failure(Request *request, Reply *reply, Status status)
{
    page_show_failure(&(Visit){.request = request, .reply = reply, .context = request->context},
                      status);
}
