#include "cli/listener.h"

#include "base/text.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static Status listen_on(Context *context, const struct sockaddr *address, socklen_t size,
                        const char *name, int *opened)
{
    *opened = socket(address->sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (*opened >= 0 &&
        setsockopt(*opened, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
        bind(*opened, address, size) == 0 && listen(*opened, SOMAXCONN) == 0)
        return STATUS_OK;
    return refuse(context, STATUS_INVALID, NULL, "cannot listen on %s: %s", name, strerror(errno));
}

static void describe(Arena *arena, Listener *listener)
{
    struct sockaddr_storage bound = {0};
    socklen_t size = sizeof bound;
    char host[NI_MAXHOST] = "";
    char port[NI_MAXSERV] = "";
    int64_t number = 0;
    getsockname(listener->socket, (struct sockaddr *)&bound, &size);
    getnameinfo((struct sockaddr *)&bound, size, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    listener->port = text_to_int(port, &number) ? (int)number : 0;
    listener->host = arena_format(arena, strchr(host, ':') ? "[%s]" : "%s", host);
    bool is_any = text_equal(host, "0.0.0.0") || text_equal(host, "::");
    listener->origin =
        arena_format(arena, "http://%s:%s", is_any ? "localhost" : listener->host, port);
}

Status listener_open(Context *context, const char *address, Listener *listener)
{
    const char *colon = strrchr(address, ':');
    const char *port = colon ? colon + 1 : address;
    char *host = arena_copy(context->arena, address, colon ? (size_t)(colon - address) : 0);
    if (*host == '[' && host[strlen(host) - 1] == ']') {
        host[strlen(host) - 1] = '\0';
        host++;
    }
    int64_t number = 0;
    struct addrinfo *found = NULL;
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    bool is_local = !*host || text_equal(host, "localhost");
    if (!text_to_int(port, &number) || number < 0 || number > UINT16_MAX ||
        getaddrinfo(is_local ? "127.0.0.1" : host, port, &hints, &found) != 0)
        return refuse(context, STATUS_INVALID, NULL,
                      "\"%s\" is not an address and port such as 127.0.0.1:8080",
                      problem_quote(context, address));
    Status status =
        listen_on(context, found->ai_addr, found->ai_addrlen, address, &listener->socket);
    freeaddrinfo(found);
    if (status == STATUS_OK)
        describe(context->arena, listener);
    return status;
}

Status listener_open_local(Context *context, const char *path, int *socket)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (snprintf(address.sun_path, sizeof address.sun_path, "%s", path) >=
        (int)sizeof address.sun_path)
        return refuse(context, STATUS_INVALID, NULL, "%s is too long for a socket's path", path);
    return listen_on(context, (struct sockaddr *)&address, sizeof address, path, socket);
}
