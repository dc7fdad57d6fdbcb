/* A list as a file, with the filters that its page had. */
#pragma once

#include "../frame/visit.h"

Handler download_keys, download_logs;
