/* The options that say where a protected API is, and how the web server calls it. */
#pragma once

#include "cli/command.h"
#include "serving/config_template.h"
#include "serving/listener.h"

// clang-format off
#define UPSTREAM_OPTIONS                                                                           \
    {"upstream-host", "HOST", "the Host header that the API gets (default: the client's)", NULL},  \
    {"upstream-header-file", "FILE", "headers to add for the API, such as its own credential",     \
     NULL},                                                                                        \
    {"upstream-timeout", "SECONDS", "how long the API may be silent (default: 3600)", NULL}
// clang-format on

typedef struct Upstream {
    const char *url; /* as it is shown */
    bool has_tls;
    SocketAddress address; /* only of an http:// URL; otherwise its port is 0 */
} Upstream;

/* Reads --protect and the options above. `server` is the web server's name. */
MUST_CHECK Status upstream_options_read(Invocation *invocation, const char *server,
                                        Upstream *upstream, TemplateValues *values);
