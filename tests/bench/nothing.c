/* The baseline: it says yes to everything, as FastCGI responder, authorizer or CGI program. */
#include <fastcgi.h>
#include <fcgiapp.h>
#include <stdio.h>
#include <stdlib.h>

static const char reply[] = "Status: 200 OK\r\nContent-Type: application/json\r\n"
                            "Content-Length: 3\r\n\r\n{}\n";
static const char consent[] = "Status: 200 OK\r\nVariable-GATE_CONSENT: 1\r\n"
                              "Variable-GATE_PROTO: http\r\nVariable-GATE_KEY_ID: anyone\r\n\r\n";

int main(void)
{
    if (FCGX_IsCGI())
        return fputs(reply, stdout) < 0;
    static FCGX_Request request;
    if (FCGX_Init() != 0 || FCGX_InitRequest(&request, 0, 0) != 0)
        return 1;
    /* As Keyward does, and libfcgi by itself does not: see src/http/server.c. */
    int closes_early = getenv("KEYWARD_CLOSE_EARLY") != NULL;
    while (FCGX_Accept_r(&request) >= 0) {
        FCGX_PutS(request.role == FCGI_AUTHORIZER ? consent : reply, request.out);
        request.detached =
            closes_early && (request.role == FCGI_AUTHORIZER || FCGX_GetChar(request.in) == EOF);
    }
    return 0;
}
