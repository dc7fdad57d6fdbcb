/* Where the programs that `keyward` starts, or names in a config, are. */
#pragma once

#include "core/acting/context.h"

MUST_CHECK Status program_find_self(Context *context, const char **path);
/* The folder of the web programs: keyward's own in a build, ../lib/keyward once installed. */
MUST_CHECK Status program_find_folder(Context *context, const char **folder);
/* `name` is "api", "dashboard" or "gate". */
MUST_CHECK Status program_find(Context *context, const char *name, const char **path);
/* On PATH, or in the sbin folders that an ordinary user's PATH leaves out. */
MUST_CHECK Status program_find_lighttpd(Context *context, const char **path);
