/* The key that a request carries, and the project that it names. */
#pragma once

#include "http/request.h"

/* Either becomes NULL when it is absent. Repeats are fine as long as they agree. */
MUST_CHECK Status credentials_read(const Request *request, const char **secret,
                                   const char **project);
MUST_CHECK Status credentials_read_secret(const Request *request, const char **secret);
