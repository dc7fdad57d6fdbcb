/* Letting pages of a gate's listed origins call through it. No reply allows cookies. */
#pragma once

#include "http/reply.h"
#include "model/gate.h"

/* What a page may read of a reply: the API's own headers, and Keyward's by name. */
#define CORS_EXPOSED                                                                               \
    "*, RateLimit-Limit, RateLimit-Remaining, RateLimit-Reset, Retry-After, X-Request-Id, "        \
    "WWW-Authenticate, x-should-retry"

/* Adds the headers that go with any reply. Returns Access-Control-Allow-Origin, or NULL if the
 * request's origin is not listed. */
const char *cors_allow(const Request *request, const Gate *gate, Reply *reply);
/* If the request is a preflight, adds the headers that consent to it, and returns true. */
bool cors_answer_preflight(const Request *request, const char *method, Reply *reply);
