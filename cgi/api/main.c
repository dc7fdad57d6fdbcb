#include "api.h"
#include "http/server.h"

int main(void)
{
    return server_run(&(Program){.name = "keyward-api.fcgi",
                                 .keeps_log = true,
                                 .handle = dispatch,
                                 .present_failure = reply_error});
}
