/* One owner: its limits as they stand, keys, usage and history. */
#pragma once

#include "../frame/visit.h"

Handler show_owner;
