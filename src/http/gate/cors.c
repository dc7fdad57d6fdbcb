#include "http/gate/cors.h"

#include "base/text.h"

#include <string.h>

#define TOKEN_BYTES TEXT_LOWER TEXT_UPPER TEXT_DIGITS "!#$%&'*+-.^_`|~"

enum {
    LONGEST_HEADER_LIST = 2000,
    PREFLIGHT_SECONDS = 600
};

const char *cors_allow(const Request *request, const Gate *gate, Reply *reply)
{
    if (!*gate->cors_origins)
        return NULL;
    reply_header(reply, "Vary", "Origin");
    const char *origin = request_joined(request, "HTTP_ORIGIN");
    const char *allowed = text_has_word(gate->cors_origins, "*") ? "*" : origin;
    if (!*origin || !text_has_word(gate->cors_origins, allowed))
        return NULL;
    reply_header(reply, "Access-Control-Allow-Origin", allowed);
    reply_header(reply, "Access-Control-Expose-Headers", CORS_EXPOSED);
    return allowed;
}

/* The request that follows is checked like any other, so whatever is asked for is allowed. */
static void allow_what_is_asked(Reply *reply, const char *name, const char *asked)
{
    if (text_has_only(asked, TOKEN_BYTES ", ") && strlen(asked) <= LONGEST_HEADER_LIST)
        reply_header(reply, name, asked);
}

bool cors_answer_preflight(const Request *request, const char *method, Reply *reply)
{
    const char *asked_method = request_joined(request, "HTTP_ACCESS_CONTROL_REQUEST_METHOD");
    if (!text_equal(method, "OPTIONS") || !*asked_method)
        return false;
    allow_what_is_asked(reply, "Access-Control-Allow-Methods", asked_method);
    allow_what_is_asked(reply, "Access-Control-Allow-Headers",
                        request_joined(request, "HTTP_ACCESS_CONTROL_REQUEST_HEADERS"));
    reply_header_int(reply, "Access-Control-Max-Age", PREFLIGHT_SECONDS);
    return true;
}
