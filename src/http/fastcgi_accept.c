/* libfcgi can accept by itself, but it drops the connection if a signal comes before the first
 * byte. Here the stop signals get through only while no connection is open. */
#include "http/fastcgi_accept.h"

#include "base/text.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    FIRST_BYTE_WAIT = 2000, /* milliseconds for which a silent connection may hold the process */
    NO_SOCKET = -1
};

static int null_device = -1;
static sigset_t stop_signals;
static volatile sig_atomic_t stopping;

/* Putting another file in the listening socket's place makes accept fail, whether it is waiting
 * now or is yet to be called. */
static void stop_accepting(int number)
{
    (void)number;
    stopping = 1;
    dup2(null_device, STDIN_FILENO);
}

bool fastcgi_start(FCGX_Request *connection)
{
    static const int numbers[] = {SIGTERM, SIGINT, SIGUSR1};
    null_device = open("/dev/null", O_RDONLY | O_CLOEXEC);
    sigemptyset(&stop_signals);
    for (size_t i = 0; i < COUNT(numbers); i++) {
        sigaddset(&stop_signals, numbers[i]);
        sigaction(numbers[i], &(struct sigaction){.sa_handler = stop_accepting}, NULL);
    }
    return FCGX_Init() == 0 && FCGX_InitRequest(connection, NO_SOCKET, 0) == 0;
}

/* FCGI_WEB_SERVER_ADDRS is the FastCGI standard's list of the IPv4 addresses that may connect. */
static bool is_web_server(const struct sockaddr_in *peer)
{
    const char *allowed = peer->sin_family == AF_INET ? getenv("FCGI_WEB_SERVER_ADDRS") : NULL;
    if (text_is_empty(allowed))
        return true;
    Arena arena = {0};
    List addresses = text_split(&arena, allowed, ",");
    bool is_listed = false;
    LIST_EACH (char *, address, addresses)
        is_listed = is_listed || inet_addr(*address) == peer->sin_addr.s_addr;
    arena_free(&arena);
    return is_listed;
}

static bool read_request(FCGX_Request *connection, int socket, const struct sockaddr_in *peer)
{
    if (!is_web_server(peer) || poll(&(struct pollfd){socket, POLLIN, 0}, 1, FIRST_BYTE_WAIT) < 1) {
        close(socket);
        return false;
    }
    if (peer->sin_family != AF_UNIX)
        setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    /* libfcgi reads from a connection that it takes for a kept one, and closes it on a failure. */
    connection->ipcFd = socket;
    connection->keepConnection = 1;
    bool has_request = FCGX_Accept_r(connection) >= 0;
    connection->keepConnection = 0; /* an idle kept connection would hold the whole process */
    return has_request;
}

/* accept also reports what befell one connection while it waited in the queue. */
static bool is_passing(int error)
{
    return error == EINTR || error == ECONNABORTED || error == ECONNRESET || error == EPROTO ||
           error == ETIMEDOUT || error == EHOSTUNREACH || error == ENETUNREACH;
}

bool fastcgi_accept(FCGX_Request *connection)
{
    FCGX_Finish_r(connection);
    for (;;) {
        struct sockaddr_in peer = {0}; /* of other families, only the family is read */
        pthread_sigmask(SIG_UNBLOCK, &stop_signals, NULL);
        int socket = accept(STDIN_FILENO, (struct sockaddr *)&peer, &(socklen_t){sizeof peer});
        int error = errno;
        pthread_sigmask(SIG_BLOCK, &stop_signals, NULL);
        if (socket < 0 && !is_passing(error))
            return false;
        if (socket >= 0 && read_request(connection, socket, &peer))
            return true;
    }
}

bool fastcgi_was_stopped(void)
{
    return stopping;
}
