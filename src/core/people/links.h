/* One-time links: the set-up link that makes the first admin, and invitations. */
#pragma once

#include "core/input/fields.h"

/* Sets `token` to NULL once there is a user. Otherwise it replaces any earlier set-up link. */
MUST_CHECK Status link_issue_setup(Context *context, const char **token);
/* Whom a link is for; user->id is NULL for the set-up link. STATUS_NOT_FOUND once it is spent. */
MUST_CHECK Status link_inspect(Context *context, const char *token, User *user);
/* Spends the link and signs its user in. Fields: name, password, and for set-up email. */
MUST_CHECK Status link_accept(Context *context, const char *token, json_t *fields,
                              const char **session_token);
