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

/* A proxy such as Caddy asks with a GET of its own, and names the client's method in a header. */
static bool is_about_another_method(const Request *request)
{
    const char *forwarded = request_joined(request, "HTTP_X_FORWARDED_METHOD");
    return !request_is_to_authorizer(request) && *forwarded &&
           !text_equal(forwarded, request->method);
}

Status question_read(const Request *request, GateQuestion *question)
{
    const char *target = request_variable(request, "REQUEST_URI");
    question->method = request->method;
    question->target = target ? target : "";
    const char *fault = read_policy(request, &question->policy);
    if (!fault && (!*request->method || is_about_another_method(request)))
        fault = "the web server did not pass the client's method in REQUEST_METHOD. A proxy that "
                "sends X-Forwarded-Method must ask /v1/gates/SLUG/check";
    const char *forwarded = request_joined(request, "HTTP_X_FORWARDED_URI");
    bool is_other_target =
        !request_is_to_authorizer(request) && *forwarded && !text_equal(forwarded, target);
    if (!fault && question->policy.gate && (!*question->target || is_other_target))
        fault = "the web server did not pass the client's target in REQUEST_URI";
    return fault ? gate_shut(request->context, fault) : STATUS_OK;
}
