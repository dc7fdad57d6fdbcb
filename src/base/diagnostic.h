#pragma once

#include "base/macros.h"

/* One line for the operator, on standard error. Never pass a secret or a client's text. */
void diagnostic(const char *format, ...) PRINTF_LIKE(1);
