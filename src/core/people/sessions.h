/* Signing in and out. A call that succeeds makes the user the actor. */
#pragma once

#include "core/input/fields.h"

/* Fields: email, password. STATUS_SIGN_IN_FAILED says nothing of which was wrong. */
MUST_CHECK Status session_sign_in(Context *context, json_t *fields, const char **token);
/* STATUS_NOT_FOUND when the session is unknown or over. */
MUST_CHECK Status session_resume(Context *context, const char *token);
/* For a name that the web server has authenticated. It must be an enabled user's address, once
 * KEYWARD_REMOTE_USER_DOMAIN is added to a bare name. */
MUST_CHECK Status session_resume_remote(Context *context, const char *remote_user);
MUST_CHECK Status session_end(Context *context, const char *token);
/* Fields: currentPassword, password. Ends all of the user's sessions and opens a new one. */
MUST_CHECK Status session_change_password(Context *context, json_t *fields, const char **token);

/* For the rest of the core, in a transaction. Also saves any change made to `user`. */
MUST_CHECK Status session_open(Context *context, User *user, const char **token);
MUST_CHECK Status sessions_prune(Context *context);

/* A token for a form, different each time, that only fits the cookie value `secret`. */
const char *form_token_new(Arena *arena, const char *secret);
bool form_token_fits(Arena *arena, const char *secret, const char *token);
