/* Listening sockets that `keyward serve` opens for its children. */
#pragma once

#include "core/context.h"

typedef struct Listener {
    int socket;
    const char *host; /* numeric; an IPv6 address is in brackets */
    int port;
    const char *origin; /* http://host:port, as a browser on this machine reaches it */
} Listener;

/* `address` is HOST:PORT, :PORT or PORT. Port 0 takes any free one. */
MUST_CHECK Status listener_open(Context *context, const char *address, Listener *listener);
MUST_CHECK Status listener_open_local(Context *context, const char *path, int *socket);
