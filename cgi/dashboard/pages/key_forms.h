/* Creating and changing a key. */
#pragma once

#include "../frame/visit.h"

Handler show_new_key, create_key, show_rotate_key, rotate_key, show_edit_key, edit_key;
Handler disable_key, enable_key, show_revoke_key, revoke_key;
