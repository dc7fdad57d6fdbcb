/* From a request to a verdict. */
#include "base/diagnostic.h"
#include "base/text.h"
#include "gate.h"
#include "http/credentials.h"
#include "http/gate_policy.h"
#include "http/recording.h"
#include "store/queries/projects.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

/* An authorizer is given only the raw target. It is decoded so that the log's masking sees a
 * secret however it was spelt. */
static const char *path_of_target(Arena *arena, const char *target)
{
    char *path = arena_copy(arena, target, strcspn(target, "?#"));
    char *end = path;
    for (const char *at = path; *at; at++) {
        char byte = *at;
        if (byte == '%' && isxdigit((unsigned char)at[1]) && isxdigit((unsigned char)at[2]) &&
            !text_starts_with(at, "%00")) {
            byte = (char)strtol((char[]){at[1], at[2], '\0'}, NULL, 16);
            at += 2;
        }
        *end++ = byte;
    }
    *end = '\0';
    return path;
}

/* The cause is for the operator, not the client. */
static Status shut(Context *context, const char *cause)
{
    static Millis last_told;
    if (context->now / SECOND != last_told / SECOND)
        diagnostic("%s", cause);
    last_told = context->now;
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

/* One may be the project's id, and the other its slug. */
static Status compare_projects(Context *context, const char *guarded, const char *named,
                               bool *differ)
{
    *differ = false;
    if (!guarded || !named || strcasecmp(guarded, named) == 0)
        return STATUS_OK;
    Project project;
    Status status = store_project_get(context->store, guarded, &project);
    *differ = status != STATUS_OK || !project_is_named(&project, named);
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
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
    const char *named = NULL;
    TRY(credentials_read(request, &check.secret, &named));
    if (!check.project)
        check.project = named;

    /* A request for another project is refused after its key is judged, and spends nothing. */
    TRY(compare_projects(context, policy.project, named, &check.inspect_only));
    Verdict verdict;
    Status status = key_check(context, &check, &verdict);
    recording_note_key(request, &verdict);
    reply_allowance(reply, &verdict.allowance);
    if (status == STATUS_NOT_FOUND && policy.project)
        return shut(context, "KEYWARD_PROJECT names no project");
    TRY(status);
    if (check.inspect_only)
        return refuse(context, STATUS_PROJECT_MISMATCH, NULL,
                      "This API belongs to another project than the request names");
    gate_admit(request, reply, &verdict);
    return STATUS_OK;
}
