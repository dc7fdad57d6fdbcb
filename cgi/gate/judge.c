/* From a request to a verdict. */
#include "base/diagnostic.h"
#include "base/percent.h"
#include "base/text.h"
#include "gate.h"
#include "http/credentials.h"
#include "http/gate_policy.h"
#include "http/recording.h"

#include <string.h>
#include <unistd.h>

/* An authorizer is given only the raw target. It is decoded so that the log's masking sees a
 * secret however it was spelt. */
static const char *path_of_target(Arena *arena, const char *target)
{
    Buffer path = percent_decode(arena, target, strcspn(target, "?#"));
    for (size_t i = 0; i < path.size; i++)
        if (!path.bytes[i])
            path.bytes[i] = '?';
    return buffer_text(&path);
}

/* The cause is for the operator, not the client. */
static Status shut(Context *context, const char *cause)
{
    diagnostic_sparingly("%s", cause);
    return refuse(context, STATUS_UNAVAILABLE, NULL,
                  "The gate's settings are wrong; its error log says how");
}

/* The gate's own environment gives defaults, which the web server's parameters override. */
static Status read_policy(Request *request, GatePolicy *policy)
{
    static GatePolicy inherited;
    static bool has_inherited;
    Context *context = request->context;
    const char *fault =
        has_inherited ? NULL : gate_policy_read(context->arena, environ, &inherited);
    has_inherited = !fault;
    *policy = inherited;
    if (!fault)
        fault = gate_policy_read(context->arena, request->variables, policy);
    return fault ? shut(context, fault) : STATUS_OK;
}

Status gate_judge(Request *request, Reply *reply)
{
    Context *context = request->context;
    const char *target = request_variable(request, "REQUEST_URI");
    request->recording.request.path = path_of_target(context->arena, target ? target : "");
    GatePolicy policy;
    TRY(read_policy(request, &policy));
    KeyCheck check = gate_policy_check(&policy, request->method);
    check.address = context->address;
    recording_note_demand(request, &check);
    const char *named = NULL;
    TRY(credentials_read(request, &check.secret, &named));
    if (!check.project)
        check.project = named;

    /* A request for another project is refused after its key is judged, and spends nothing. */
    bool is_same = true;
    if (policy.project && named)
        TRY(access_is_same_project(context, policy.project, named, &is_same));
    if (!is_same)
        check.thoroughness = CHECK_WITHOUT_LIMITS;
    Verdict verdict;
    Status status = key_check(context, &check, &verdict);
    recording_note_key(request, &verdict);
    reply->allowance = verdict.allowance;
    if (status == STATUS_NOT_FOUND && policy.project)
        return shut(context, "KEYWARD_PROJECT names no project");
    TRY(status);
    if (!is_same)
        return refuse(context, STATUS_PROJECT_MISMATCH, NULL,
                      "This API belongs to another project than the request names");
    gate_admit(request, reply, &verdict);
    return STATUS_OK;
}
