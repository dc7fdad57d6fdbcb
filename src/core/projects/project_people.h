/* Replacing a project's member and guest lists, in a transaction. Private to src/core. */
#pragma once

#include "core/acting/context.h"

/* Each list has char * items, or is NULL to stay as it is. Members are ids or email addresses.
 * Adds what changed to `detail`. */
MUST_CHECK Status project_set_people(Context *context, const Project *project, const List *members,
                                     const List *guests, Buffer *detail);
