#include "gate.h"
#include "http/server.h"

int main(void)
{
    return server_run(&(Program){.name = "keyward-gate.fcgi",
                                 .keeps_log = true,
                                 .handle = gate_judge,
                                 .present_failure = gate_refuse});
}
