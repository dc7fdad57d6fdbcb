#include "key_forms.h"

#include "../frame/forms.h"
#include "../frame/page.h"
#include "../frame/project_field.h"
#include "base/json_build.h"
#include "base/text.h"
#include "core/acting/access.h"
#include "core/keys/key_fields.h"
#include "core/keys/keys.h"
#include "core/records/public_json.h"
#include "key_list.h"
#include "key_page.h"
#include "view/form_fill.h"
#include "view/form_posted.h"
#include "view/formats.h"
#include "view/parts.h"

#include <string.h>

/* Each field that a key can be given, with its value from the key's public JSON. */
static json_t *public_values(const Context *context, Key key)
{
    Buffer text = {.arena = context->arena};
    key.meta = NULL; /* it may be large, and the form shows it as text */
    json_put_key(&text, NULL, &key, context->now);
    json_t *members = json_loads(buffer_text(&text), 0, NULL);
    json_t *values = json_object();
    for (const Field *field = key_fields; field->name; field++)
        json_object_set(values, field->name,
                        form_value(context->arena, json_object_get(members, field->name)));
    return values;
}

/* A field is named here only if the form shows it otherwise than the API does. */
static json_t *key_values(const Context *context, const Key *key)
{
    Arena *arena = context->arena;
    const char *expiry = key->expires_at ? timestamp_text(arena, key->expires_at) : "";
    json_t *refill =
        OBJECT({"amount", json_string(number_or_blank(arena, key->credits.refill_amount))},
               {"interval", json_string(refill_names[key->credits.refill])});
    json_t *values = public_values(context, *key);
    json_object_del(values, "projectId"); /* these two have controls of their own */
    json_object_del(values, "enabled");
    json_object_update(
        values, OBJECT({"expiresAt", json_stringn(expiry, strcspn(expiry, "Z"))},
                       {"rateLimit", rate_values(arena, key->rate_limit)},
                       {"credits", OBJECT({"remaining", json_string("")}, {"refill", refill})},
                       {"meta", json_string(key->meta ? json_pretty(key->meta) : "")},
                       {"removeCredits", json_string("")}));
    return values;
}

/* Whether anything under "More options" differs from a new key's. */
static bool has_more_options(Context *context, json_t *values)
{
    Key blank = key_blank(context);
    json_t *defaults = key_values(context, &blank);
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (values, name, value)
        if (!text_has_word("name mode scope expiresAt", name) &&
            !json_equal(value, json_object_get(defaults, name)))
            return true;
    return false;
}

/* The form's view, with the same again as `options`, for the part that both forms include. */
static json_t *key_form_view(const Visit *visit, const Key *key, bool is_new)
{
    Context *context = visit->context;
    json_t *values = key_values(context, key);
    json_t *view = form_view(visit, values);
    const char *balance =
        key->credits.account ? number_text(context->arena, key->credits.remaining) : NULL;
    bool unfolded = balance || visit->failure != STATUS_OK || has_more_options(context, values);
    json_object_update(view, OBJECT({"unfolded", json_boolean(unfolded)},
                                    {"is_new", json_boolean(is_new)},
                                    {"balance", json_string_or_null(balance)},
                                    {"rate_fields", part_view(view, "parts/rate_limit")}));
    json_object_set(view, "options", part_view(view, "keys/options"));
    return view;
}

Status show_new_key(Visit *visit)
{
    const Key blank = key_blank(visit->context);
    json_t *data = key_form_view(visit, &blank, true);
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
                        time_view(context, old.expires_at > context->now ? old.expires_at : 0));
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
    json_object_set(data, "summary", part_view(key_view(visit, key), "keys/summary"));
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
    return show_about_key(visit, &key, "keys/edit", "Edit this key",
                          key_form_view(visit, &key, false));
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
    json_t *changes = form_changes(visit->context->arena, visit->input);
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
