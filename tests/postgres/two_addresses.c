/* Preloaded, this gives the name two.localhost the addresses 127.0.0.2 and 127.0.0.1. */
#include <dlfcn.h>
#include <netdb.h>
#include <string.h>

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int getaddrinfo(const char *name, const char *port, const struct addrinfo *hints,
                struct addrinfo **found)
{
    __typeof__(getaddrinfo) *look_up = dlsym(RTLD_NEXT, "getaddrinfo");
    if (!name || strcmp(name, "two.localhost") != 0)
        return look_up(name, port, hints, found);
    int error = look_up("127.0.0.2", port, hints, found);
    return error ? error : look_up("127.0.0.1", port, hints, &(*found)->ai_next);
}
