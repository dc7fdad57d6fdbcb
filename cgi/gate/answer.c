/* The answer to the web server. The configs in src/serving act on its variables. */
#include "base/text.h"
#include "core/checks/identity.h"
#include "gate.h"
#include "http/gate/cors.h"

/* One that would be empty is left out. */
static void set_variable(Reply *reply, const char *name, const char *value)
{
    if (text_is_empty(value))
        return;
    buffer_add_text(&reply->headers, "Variable-");
    reply_header(reply, name, value);
}

static void set_number(Reply *reply, const char *name, int64_t value)
{
    set_variable(reply, name, text_from_int(value, (char[INT_TEXT_SIZE]){0}));
}

/* Any 2xx would let the request through nginx, so there the config makes the 204. */
static void answer_preflight(const Request *request, Reply *reply)
{
    reply->status = request_is_to_authorizer(request) ? 204 : 403;
    if (reply->status != 204)
        reply_header(reply, "Gate-Preflight", "1");
}

void answer_consent(Request *request, Reply *reply, const Consent *consent)
{
    if (consent->is_preflight) {
        answer_preflight(request, reply);
        return;
    }
    Identity identity[IDENTITY_HEADERS];
    gate_identify(request->context->arena, &consent->verdict, identity);
    reply->status = 200;
    for (size_t i = 0; i < IDENTITY_HEADERS; i++)
        set_variable(reply, identity[i].variable, identity[i].value);
    set_variable(reply, "GATE_CONSENT", "1");
    set_variable(reply, "GATE_STORED", consent->is_stored ? "1" : NULL);
    set_variable(reply, "GATE_KEEP_AUTHORIZATION", consent->keeps_authorization ? "1" : NULL);
    set_variable(reply, "GATE_PROTO", request_came_by_https(request) ? "https" : "http");

    /* lighttpd keeps nothing of a success but its variables, so these are said twice. */
    set_variable(reply, "GATE_REQUEST_ID", request->id);
    set_variable(reply, "GATE_VARY", consent->varies_by_origin ? "Origin" : NULL);
    set_variable(reply, "GATE_CORS_ORIGIN", consent->allowed_origin);
    set_variable(reply, "GATE_CORS_EXPOSE", consent->allowed_origin ? CORS_EXPOSED : NULL);
    if (!reply->allowance.limit)
        return;
    set_number(reply, "GATE_LIMIT", reply->allowance.limit);
    set_number(reply, "GATE_REMAINING", reply->allowance.remaining);
    set_number(reply, "GATE_RESET", reply->allowance.reset_seconds);
}

void answer_refusal(Request *request, Reply *reply, Status status)
{
    request->recording.request.source = SOURCE_GATE;
    reply_error(request, reply, status);
    /* nginx can relay a header but not a body. */
    if (!request_is_to_authorizer(request))
        reply_header(reply, "Gate-Refusal", buffer_text(&reply->body));
}
