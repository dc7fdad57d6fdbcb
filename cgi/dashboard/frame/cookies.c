#include "cookies.h"

#include "base/json_text.h"
#include "base/text.h"
#include "core/people/sessions.h"
#include "model/secret.h"

#include <string.h>

#define SESSION_COOKIE "keyward_session"
#define FORM_COOKIE "keyward_form"
#define PROJECT_COOKIE "keyward_project"

enum {
    SHORTEST_FORM_SECRET = 32
};

/* It lasts until the browser closes; NULL removes it. */
static void set_cookie(Visit *visit, const char *name, const char *value)
{
    const char *path = settings_site_path(visit->context->settings);
    reply_header(visit->reply, "Set-Cookie",
                 arena_format(visit->context->arena, "%s=%s; Path=%s; HttpOnly; SameSite=Lax%s%s",
                              name, value ? value : "", *path ? path : "/",
                              request_is_https(visit->request) ? "; Secure" : "",
                              value ? "" : "; Max-Age=0"));
}

void cookies_set_session(Visit *visit, const char *token)
{
    set_cookie(visit, SESSION_COOKIE, token);
}

const char *cookies_project(const Visit *visit)
{
    return request_cookie(visit->request, PROJECT_COOKIE);
}

void cookies_set_project(Visit *visit, const char *id)
{
    set_cookie(visit, PROJECT_COOKIE, id);
}

static void tie_forms_to_browser(Visit *visit)
{
    visit->form_secret = request_cookie(visit->request, FORM_COOKIE);
    if (visit->form_secret && strlen(visit->form_secret) >= SHORTEST_FORM_SECRET)
        return;
    visit->form_secret = secret_new_token(visit->context->arena);
    set_cookie(visit, FORM_COOKIE, visit->form_secret);
}

Status cookies_identify(Visit *visit)
{
    Context *context = visit->context;
    const char *remote_user =
        context->settings->remote_user ? request_variable(visit->request, "REMOTE_USER") : NULL;
    if (!text_is_empty(remote_user)) {
        tie_forms_to_browser(visit);
        return session_resume_remote(context, remote_user);
    }
    const char *token = request_cookie(visit->request, SESSION_COOKIE);
    Status status = token ? session_resume(context, token) : STATUS_NOT_FOUND;
    if (status == STATUS_OK)
        visit->session = visit->form_secret = token;
    else
        tie_forms_to_browser(visit);
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}

Status cookies_check_form(Visit *visit)
{
    Context *context = visit->context;
    /* A sibling host can plant a cookie, and with it a token, but it cannot fake this header. */
    const char *site = request_variable(visit->request, "HTTP_SEC_FETCH_SITE");
    bool is_foreign = text_equal(site, "cross-site") || text_equal(site, "same-site");
    visit->submission = json_text(context->arena, visit->input);
    if (is_foreign ||
        !form_token_fits(context->arena, visit->form_secret, input_take(visit, "csrf")))
        return refuse(context, STATUS_FORBIDDEN, "csrf",
                      "This form's csrf token is missing or out of date, so nothing was changed. "
                      "Go back, reload the page and try again");
    return STATUS_OK;
}
