#pragma once

#include "base/macros.h"

/* One line for the operator, on standard error. Never pass a secret or a client's text. */
void diagnostic(const char *format, ...) PRINTF_LIKE(1);
/* The same, but once a second at most: for a fault that every request meets. */
void diagnostic_sparingly(const char *format, ...) PRINTF_LIKE(1);
