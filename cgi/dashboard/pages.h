/* The dashboard's handlers. By the time one runs, the dispatcher has checked who is asking, and
 * the token of a posted form. */
#pragma once

#include "visit.h"

Handler show_home, show_static;
Handler show_sign_in, sign_in, sign_out, show_link, accept_link, show_account, change_password;
Handler show_keys, show_find_key, find_key, show_key;
Handler show_new_key, create_key, show_rotate_key, rotate_key;
Handler show_edit_key, edit_key, disable_key, enable_key, show_revoke_key, revoke_key;
Handler show_logs, show_inbox, show_audit;
Handler download_keys, download_logs;
Handler show_projects, show_new_project, create_project, show_project, edit_project;
Handler show_team, show_new_user, invite_user, show_user, edit_user;
Handler disable_user, enable_user, invite_user_again;
Handler show_webhooks, show_new_webhook, create_webhook, show_webhook, edit_webhook;
Handler send_test_event, resend_delivery, show_delete_webhook, delete_webhook;

Status dispatch(Request *request, Reply *reply);
void page_show_failure(Visit *visit, Status status);
void present_failure(Request *request, Reply *reply, Status status);

/* Changes whenever a static file does, so that browsers may keep them for good. */
const char *static_version(Arena *arena);
