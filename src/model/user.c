#include "model/user.h"

const char *const role_names[] = {
    [ROLE_VIEWER] = "viewer", [ROLE_MEMBER] = "member", [ROLE_ADMIN] = "admin", NULL};

const char *user_label(const User *user)
{
    return *user->name ? user->name : user->email;
}

const char *user_state(const User *user)
{
    if (user->disabled_at)
        return "disabled";
    return user->invited ? "invited" : "active";
}
