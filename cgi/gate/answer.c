/* The answer to the web server. The configs in src/serving turn its variables into headers. */
#include "base/text.h"
#include "gate.h"

/* Percent-encodes all but visible ASCII, which is what every server and framework leaves alone. */
static const char *encode_owner(Arena *arena, const char *owner)
{
    Buffer out = {.arena = arena};
    for (const unsigned char *at = (const unsigned char *)owner; *at; at++)
        if (*at > ' ' && *at < 0x7F && *at != '%')
            buffer_add_char(&out, (char)*at);
        else
            buffer_format(&out, "%%%02X", *at);
    return buffer_text(&out);
}

void gate_admit(Request *request, Reply *reply, const Verdict *verdict)
{
    const Key *key = &verdict->key;
    request->recording.request.source = SOURCE_GATE;
    reply->status = 200;
    reply_header(reply, "Variable-GATE_KEY_ID", key->id);
    reply_header(reply, "Variable-GATE_PROJECT", verdict->project.slug);
    reply_header(reply, "Variable-GATE_MODE", mode_names[key->mode]);
    reply_header(reply, "Variable-GATE_SCOPE", scope_names[key->scope]);
    if (!text_is_empty(key->owner_id))
        reply_header(reply, "Variable-GATE_OWNER",
                     encode_owner(request->context->arena, key->owner_id));

    /* lighttpd keeps nothing of a success but its variables, so these are said twice. */
    reply_header(reply, "Variable-GATE_REQUEST_ID", request->id);
    if (!verdict->allowance.limit)
        return;
    reply_header_int(reply, "Variable-GATE_LIMIT", verdict->allowance.limit);
    reply_header_int(reply, "Variable-GATE_REMAINING", verdict->allowance.remaining);
    reply_header_int(reply, "Variable-GATE_RESET", verdict->allowance.reset_seconds);
}

void gate_refuse(Request *request, Reply *reply, Status status)
{
    request->recording.request.source = SOURCE_GATE;
    reply_error(request, reply, status);
    /* nginx, which asks in the role of a responder, can relay a header but not a body. */
    if (!text_equal(request_variable(request, "FCGI_ROLE"), "AUTHORIZER"))
        reply_header(reply, "Gate-Refusal", buffer_text(&reply->body));
}
