/* Creating and changing a key. */
#include "base/json_build.h"
#include "core/acting/access.h"
#include "core/keys/keys.h"
#include "formats.h"
#include "forms.h"
#include "pages.h"
#include "views.h"

#include <string.h>

static json_t *key_values(const Visit *visit, const Key *key)
{
    Arena *arena = visit->context->arena;
    const char *expiry = key->expires_at ? timestamp_text(arena, key->expires_at) : "";
    const char *meta = json_pretty(key->meta);
    return OBJECT(
        {"name", json_string(key->name)}, {"mode", json_string(mode_names[key->mode])},
        {"scope", json_string(scope_names[key->scope])},
        {"expiresAt", json_string(arena_copy(arena, expiry, strcspn(expiry, "Z")))},
        {"scopes", json_string(key->permissions)},
        {"rateLimit", rate_values(arena, key->rate_limit)},
        {"credits",
         OBJECT({"remaining", json_string("")},
                {"refill",
                 OBJECT({"amount", json_string(number_or_blank(arena, key->credits.refill_amount))},
                        {"interval", json_string(refill_names[key->credits.refill])})})},
        {"allowedIps", json_string(key->allowed_ips)},
        {"ownerId", json_string(key->owner_id ? key->owner_id : "")},
        {"meta", json_string(meta ? meta : "")}, {"removeCredits", json_string("")});
}

/* The form's view, with the same again as `options`, for the part that both forms include. */
static json_t *key_form_view(const Visit *visit, const Key *key)
{
    static const char *const folded[] = {"scopes",  "rateLimit_limit", "credits_remaining",
                                         "ownerId", "allowedIps",      "credits_refill_amount",
                                         "meta"};
    json_t *view = form_view(visit, key_values(visit, key));
    bool unfolded = key->credits.account != NULL;
    for (size_t i = 0; i < COUNT(folded); i++)
        unfolded = unfolded || json_string_length(json_object_get(view, folded[i]));
    const char *balance =
        key->credits.account ? number_text(visit->context->arena, key->credits.remaining) : NULL;
    json_object_update(view,
                       OBJECT({"unfolded", json_boolean(unfolded || visit->failure != STATUS_OK)},
                              {"is_new", json_boolean(!key->id)},
                              {"balance", json_string_or_null(balance)}));
    json_object_set(view, "options", form_part(view, "keys/options"));
    return view;
}

Status show_new_key(Visit *visit)
{
    const Key blank = {.name = "", .scope = SCOPE_SENDING, .permissions = "", .allowed_ips = ""};
    json_t *data = key_form_view(visit, &blank);
    json_t *chosen = json_object_get(form_with_project(visit, DEFAULT_PROJECT), "projectId");
    json_object_update(
        data, OBJECT({"projects", form_project_choices(visit, chosen)},
                     {"is_admin", json_boolean(access_is_account_wide(&visit->context->actor))},
                     {"account_wide", json_boolean(!chosen)}));
    return page_show(visit, "keys/new", "Create an API key", data);
}

/* Answers a form that issues a secret. Posted again, it issues none and shows none. */
static Status show_secret(Visit *visit, Status status, const NewKey *made, Handler *form)
{
    Context *context = visit->context;
    if (status == STATUS_ALREADY_CREATED) {
        Key key;
        TRY(key_get(context, context->problem.key_id, &key));
        TRY(page_show(visit, "keys/repeated", "This key was already created",
                      key_view(visit, &key)));
        visit->reply->status = status_info(status)->http;
        return STATUS_OK;
    }
    if (status != STATUS_OK)
        return form_retry(visit, status, form);
    json_t *data = key_view(visit, &made->key);
    json_object_update(data, OBJECT({"copy_box", copy_box_view("Secret key", made->secret)},
                                    {"secret", json_string(made->secret)},
                                    {"site", json_string(request_site_url(visit->request))},
                                    {"old_id", json_string_or_null(made->key.rotated_from)}));
    /* The secret must be shown even if this read fails. */
    Key old;
    if (made->key.rotated_from && access_key(context, made->key.rotated_from, &old) == STATUS_OK)
        json_object_set(data, "old_end",
                        time_view(visit, old.expires_at > context->now ? old.expires_at : 0));
    return page_show(visit, "keys/created", "Copy your new key", data);
}

Status create_key(Visit *visit)
{
    NewKey made;
    Status status = key_create(visit->context, form_with_project(visit, DEFAULT_PROJECT),
                               (KeyOptions){.idempotency = visit->submission}, &made);
    return show_secret(visit, status, &made, show_new_key);
}

static Status show_about_key(Visit *visit, const Key *key, const char *name, const char *title,
                             json_t *data)
{
    json_object_update(data, key_view(visit, key));
    json_object_set(data, "summary", form_part(key_view(visit, key), "keys/summary"));
    return page_show(visit, name, title, data);
}

Status show_rotate_key(Visit *visit)
{
    Key key;
    TRY(key_get(visit->context, visit->id, &key));
    if (visit->failure == STATUS_OK && (key.rotated_to || key.revoked_at))
        return page_redirect_to(visit, "/keys", key.id, NULL);
    return show_about_key(visit, &key, "keys/rotate", "Rotate this key",
                          form_view(visit, OBJECT({"graceSeconds", json_string("86400")})));
}

Status rotate_key(Visit *visit)
{
    NewKey made;
    const char *submission =
        arena_format(visit->context->arena, "%s %s", visit->id, visit->submission);
    return show_secret(visit,
                       key_rotate(visit->context, visit->id, visit->input, submission, &made),
                       &made, show_rotate_key);
}

Status show_edit_key(Visit *visit)
{
    Key key;
    TRY(key_get(visit->context, visit->id, &key));
    return show_about_key(visit, &key, "keys/edit", "Edit this key", key_form_view(visit, &key));
}

static Status change_key(Visit *visit, json_t *fields, const char *done, Handler *form)
{
    Key key;
    Status status = key_edit(visit->context, visit->id, fields, &key);
    return status == STATUS_OK ? page_redirect_to(visit, "/keys", key.id, done)
                               : form_retry(visit, status, form);
}

Status edit_key(Visit *visit)
{
    json_t *changes = form_changes(visit);
    if (json_object_del(changes, "removeCredits") == 0)
        json_object_set(changes, "credits", json_null());
    return change_key(visit, changes, "saved", show_edit_key);
}

Status disable_key(Visit *visit)
{
    return change_key(visit, OBJECT({"enabled", json_false()}), "disabled", show_key);
}

Status enable_key(Visit *visit)
{
    return change_key(visit, OBJECT({"enabled", json_true()}), "enabled", show_key);
}

Status show_revoke_key(Visit *visit)
{
    Key key;
    TRY(access_key(visit->context, visit->id, &key));
    key_fill_last_use(visit->context, &key);
    return show_about_key(visit, &key, "keys/revoke", "Revoke this key?", json_object());
}

Status revoke_key(Visit *visit)
{
    Status status = key_revoke(visit->context, visit->id);
    return status == STATUS_OK ? page_redirect(visit, "/keys", "revoked")
                               : form_retry(visit, status, show_revoke_key);
}
