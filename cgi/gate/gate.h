/* The gate: a web server asks it about each request to a protected API. It never reads a body,
 * since Apache would leave that read waiting. */
#pragma once

#include "core/checks/key_check.h"
#include "http/reply.h"

/* Checks the request's key against what the server's config demands. */
MUST_CHECK Status gate_judge(Request *request, Reply *reply);

/* Lets the request through, and tells the web server whose it is. */
void gate_admit(Request *request, Reply *reply, const Verdict *verdict);
void gate_refuse(Request *request, Reply *reply, Status status);
