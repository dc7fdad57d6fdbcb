/* The gate: a web server asks it, over FastCGI, about each request to a protected API. */
#pragma once

#include "http/gate/judge.h"

/* Reads what the web server's config demands, and which request it asks about. */
MUST_CHECK Status question_read(const Request *request, GateQuestion *question);

void answer_consent(Request *request, Reply *reply, const Consent *consent);
void answer_refusal(Request *request, Reply *reply, Status status);
