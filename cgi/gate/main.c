#include "gate.h"
#include "http/server.h"

static Status handle(Request *request, Reply *reply)
{
    GateQuestion question;
    Consent consent;
    TRY(question_read(request, &question));
    TRY(gate_judge(request, &question, reply, &consent));
    answer_consent(request, reply, &consent);
    return STATUS_OK;
}

int main(void)
{
    return server_run(&(Program){.name = "keyward-gate.fcgi",
                                 .keeps_log = true,
                                 .handle = handle,
                                 .present_failure = answer_refusal});
}
