#include "http/router.h"
#include "http/server.h"

static Status dispatch(Request *request, Reply *reply)
{
    static const Endpoint routes[] = {{0}};
    const void *route = NULL;
    return router_find(request, reply, routes, sizeof *routes, &route);
}

int main(void)
{
    return server_run(&(Program){
        .name = "keyward-dashboard.fcgi", .handle = dispatch, .present_failure = reply_error});
}
