#include "core/people/sessions.h"

#include "base/address.h"
#include "base/text.h"
#include "core/acting/throttle.h"
#include "core/input/recipient.h"
#include "core/people/users.h"
#include "core/records/audit.h"
#include "core/secrets/password.h"
#include "core/secrets/sealed.h"
#include "model/secret.h"
#include "store/queries/users.h"

#include <string.h>

#define SESSION_LIFE (7 * DAY)
#define SESSION_IDLE_LIFE (12 * HOUR)
#define TOUCH_INTERVAL (5 * MINUTE)
#define THROTTLE_WINDOW (10 * MINUTE)

/* Failed attempts in one window. */
enum {
    TRIES_PER_PAIR = 5,
    TRIES_PER_ADDRESS = 30,
    TRIES_PER_ACCOUNT = 50
};

static Status note_sign_in(Context *context, User *user)
{
    user->signed_in_at = context->now;
    user->signed_in_from = context->address;
    user->invited = false;
    context->actor = (Actor){.type = ACTOR_USER, .user = *user};
    return store_user_update(context->store, user);
}

Status session_open(Context *context, User *user, const char **token)
{
    *token = secret_new_token(context->arena);
    TRY(note_sign_in(context, user));
    return store_session_insert(context->store, secret_hash(context->arena, *token), user->id,
                                context->now);
}

/* Unknown accounts are counted like real ones. The account's own counter spares the address that
 * it last signed in from, so strangers cannot lock its owner out; and the hash is in the names,
 * so a new password clears both counters that name the account. */
static Status check_password(Context *context, const char *email, const User *user,
                             const char *hash, const char *password)
{
    Arena *arena = context->arena;
    const char *network = address_network(arena, context->address);
    const char *account = secret_hash(arena, arena_format(arena, "%s %s", email, hash ? hash : ""));
    Counter counters[] = {
        {arena_format(arena, "sign-in %s %s", account, network), TRIES_PER_PAIR,
         .window = THROTTLE_WINDOW},
        {arena_format(arena, "sign-in from %s", network), TRIES_PER_ADDRESS,
         .window = THROTTLE_WINDOW},
        {arena_format(arena, "sign-in %s", account), TRIES_PER_ACCOUNT, .window = THROTTLE_WINDOW}};
    bool is_familiar =
        user->signed_in_from && text_equal(address_network(arena, user->signed_in_from), network);
    size_t count = COUNT(counters) - is_familiar;

    Status status = throttle_take(context, counters, count);
    if (status == STATUS_RATE_LIMITED)
        return refuse(context, status, NULL, "Too many failed attempts. Try again in %d min",
                      (context->problem.retry_seconds + 59) / 60);
    TRY(status);
    status = password_verify(context, user->disabled_at ? NULL : hash, password);
    if (status != STATUS_SIGN_IN_FAILED)
        throttle_give_back(context, counters, count);
    return status;
}

/* The password was checked outside the transaction, so make sure that it still stands. */
static Status refetch(Context *context, const char *checked_hash, User *user)
{
    const char *hash = NULL;
    TRY(store_user_get(context->store, user->id, user));
    TRY(store_password_get(context->store, user->id, &hash));
    return !user->disabled_at && text_equal(hash, checked_hash) ? STATUS_OK : STATUS_SIGN_IN_FAILED;
}

static Status sign_in(Context *context, User *user, const char *hash, const char **token)
{
    TRY(refetch(context, hash, user));
    TRY(session_open(context, user, token));
    return audit_record(context, "user.signed_in", NULL, user->id, user->email, NULL);
}

typedef struct Credentials {
    const char *email;
    const char *password;
    const char *new_password;
} Credentials;

Status session_sign_in(Context *context, json_t *fields, const char **token)
{
    static const Field table[] = {
        {"email", NULL, field_text, offsetof(Credentials, email), .required = true, .most = 254},
        {"password", NULL, field_verbatim, offsetof(Credentials, password), .required = true},
        {0}};
    Credentials given = {0};
    TRY(fields_read(context, table, fields, &given));
    const char *email = recipient_email(context->arena, given.email);
    User user = {0};
    const char *hash = NULL;
    Status status = email ? store_user_get(context->store, email, &user) : STATUS_NOT_FOUND;
    if (status == STATUS_OK)
        status = store_password_get(context->store, user.id, &hash);
    if (status != STATUS_NOT_FOUND)
        TRY(status);
    TRY(check_password(context, email ? email : "", &user, hash, given.password));
    TRY(change_begin(context));
    return change_finish(context, sign_in(context, &user, hash, token));
}

Status session_resume(Context *context, const char *token)
{
    const char *hash = secret_hash(context->arena, token);
    Session session;
    TRY(store_session_get(context->store, hash, &session));
    Millis idle = context->now - session.seen_at;
    if (session.user.disabled_at || idle >= SESSION_IDLE_LIFE ||
        context->now - session.created_at >= SESSION_LIFE)
        return STATUS_NOT_FOUND;
    context->actor = (Actor){.type = ACTOR_USER, .user = session.user};
    /* Pages stay readable while the store takes no writes; the next one tries again. */
    if (idle >= TOUCH_INTERVAL)
        store_session_touch(context->store, hash, context->now);
    return STATUS_OK;
}

static Status note_remote_sign_in(Context *context, User *user)
{
    TRY(store_user_get(context->store, user->id, user));
    TRY(note_sign_in(context, user));
    TRY(store_links_delete_of(context->store, user->id));
    return audit_record(context, "user.signed_in", NULL, user->id, user->email,
                        "through the web server");
}

Status session_resume_remote(Context *context, const char *remote_user)
{
    Arena *arena = context->arena;
    const char *domain = context->settings->remote_user_domain;
    if (!strchr(remote_user, '@') && *domain)
        remote_user = arena_format(arena, "%s@%s", remote_user, domain);
    const char *email = recipient_email(arena, remote_user);
    User user;
    Status status = email ? store_user_get(context->store, email, &user) : STATUS_NOT_FOUND;
    if (status == STATUS_NOT_FOUND || (status == STATUS_OK && user.disabled_at))
        return refuse(context, STATUS_FORBIDDEN, NULL,
                      "The web server signed you in as %s, who has no active account here. Ask "
                      "an admin to invite that address",
                      problem_quote(context, remote_user));
    TRY(status);
    context->actor = (Actor){.type = ACTOR_USER, .user = user};
    if (context->now - user.signed_in_at < SESSION_IDLE_LIFE)
        return STATUS_OK;
    TRY(change_begin(context));
    return change_finish(context, note_remote_sign_in(context, &user));
}

Status session_end(Context *context, const char *token)
{
    return store_session_delete(context->store, secret_hash(context->arena, token));
}

static Status change_password(Context *context, const char *old_hash, const char *new_hash,
                              const char **token)
{
    User user = context->actor.user;
    TRY(refetch(context, old_hash, &user));
    TRY(user_store_password(context, &user, new_hash));
    TRY(session_open(context, &user, token));
    return audit_record(context, "user.password_changed", NULL, user.id, user.email, NULL);
}

Status session_change_password(Context *context, json_t *fields, const char **token)
{
    static const Field table[] = {
        {"currentPassword", NULL, field_verbatim, offsetof(Credentials, password),
         .required = true},
        {"password", NULL, field_verbatim, offsetof(Credentials, new_password), .required = true},
        {0}};
    const User *user = &context->actor.user;
    Credentials given = {0};
    const char *old_hash = NULL;
    const char *new_hash = NULL;
    TRY(fields_read(context, table, fields, &given));
    TRY(store_password_get(context->store, user->id, &old_hash));
    Status status = check_password(context, user->email, user, old_hash, given.password);
    if (status == STATUS_SIGN_IN_FAILED)
        return refuse(context, STATUS_INVALID, "currentPassword", "currentPassword is wrong");
    TRY(status);
    TRY(password_hash(context, given.new_password, &new_hash));
    TRY(change_begin(context));
    return change_finish(context, change_password(context, old_hash, new_hash, token));
}

Status sessions_prune(Context *context)
{
    return store_sessions_delete_before(context->store, context->now - SESSION_LIFE);
}

const char *form_token_new(Arena *arena, const char *secret)
{
    SealingKey key = sealing_key_from(secret);
    return sealed_make(arena, &key, "");
}

bool form_token_fits(Arena *arena, const char *secret, const char *token)
{
    SealingKey key = sealing_key_from(secret);
    return token && sealed_open(arena, &key, token);
}
