/* One key: its settings, usage, recent requests and history. */
#pragma once

#include "../frame/visit.h"

Handler show_key;
