/* Taking connections from the FastCGI socket on standard input, until a signal says to stop. A
 * connection that was taken is always served. */
#pragma once

#include "base/macros.h"

#include <fcgiapp.h>
#include <stdbool.h>

/* Call it before starting any thread. */
MUST_CHECK bool fastcgi_start(FCGX_Request *connection);
/* Ends the last request, and waits for the next. False when there will be no more. */
MUST_CHECK bool fastcgi_accept(FCGX_Request *connection);
/* Whether a signal ended the accepting, and not a fault. */
bool fastcgi_was_stopped(void);
