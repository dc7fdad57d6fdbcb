#include "base/text.h"
#include "gate.h"

#include <unistd.h>

/* The gate's own environment gives defaults, which the web server's parameters override. */
static const char *read_policy(const Request *request, GatePolicy *policy)
{
    static Arena lasting;
    static GatePolicy inherited;
    static const char *inherited_fault;
    static bool has_inherited;
    if (!has_inherited)
        inherited_fault = gate_policy_read(&lasting, environ, &inherited);
    has_inherited = true;
    *policy = inherited;
    return inherited_fault ? inherited_fault
                           : gate_policy_read(request->context->arena, request->variables, policy);
}

/* Whether a proxy seems to ask with a request of its own, and to describe the client's in a header.
 */
static bool is_about_another(const Request *request, const char *header, const char *own)
{
    const char *forwarded = request_joined(request, header);
    return !request_is_to_authorizer(request) && *forwarded && !text_equal(forwarded, own);
}

Status question_read(const Request *request, GateQuestion *question)
{
    /* A config that sets this vouches for REQUEST_URI too, so a client's own headers are ignored.
     */
    const char *stated = request_variable(request, "CLIENT_METHOD");
    const char *target = request_variable(request, "REQUEST_URI");
    question->method = stated ? stated : request->method;
    question->target = target ? target : "";
    const char *fault = read_policy(request, &question->policy);
    if (!fault &&
        (!*question->method ||
         (!stated && is_about_another(request, "HTTP_X_FORWARDED_METHOD", request->method))))
        fault = "the web server did not pass the client's method. Use what `keyward config` "
                "prints, or have the proxy ask /v1/gates/SLUG/check";
    bool needs_target = question->policy.gate || question->policy.has_subpath;
    if (!fault && needs_target &&
        (!*question->target ||
         (!stated && is_about_another(request, "HTTP_X_FORWARDED_URI", target))))
        fault = "the web server did not pass the client's target in REQUEST_URI";
    if (fault)
        return gate_shut(request->context, fault);
    /* The API would echo the credential that the web server adds. */
    if (text_equal(question->method, "TRACE") && request_variable(request, "REFUSE_TRACE"))
        return refuse(request->context, STATUS_METHOD_NOT_ALLOWED, NULL, "TRACE is not allowed");
    return STATUS_OK;
}
