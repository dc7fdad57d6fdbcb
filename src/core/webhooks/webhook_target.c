#include "core/webhooks/webhook_target.h"

#include "base/address.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

/* This host, private and shared networks, link-local, protocol and documentation blocks,
 * benchmarking, multicast and the reserved rest. */
static const char ipv4_not_public[] =
    "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 "
    "192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 "
    "224.0.0.0/3";
/* Within global unicast: protocol blocks, documentation, and 6to4, which can wrap any IPv4. */
static const char ipv6_not_public[] = "2001::/23 2001:db8::/32 2002::/16 3fff::/20";

/* Whether what follows the host, if anything does, is a port. */
static bool has_sound_port(const char *host, size_t length)
{
    const char *end = host + length;
    const char *bracket = memchr(host, ']', length);
    const char *name_end = bracket ? bracket : host;
    const char *colon = memchr(name_end, ':', (size_t)(end - name_end));
    if (!colon || colon + 1 == end)
        return true;
    long port = strtol(colon + 1, NULL, 10);
    return colon + 1 + strspn(colon + 1, TEXT_DIGITS) == end && port >= 1 && port <= UINT16_MAX;
}

const char *webhook_url_fault(const char *url)
{
    if (!text_starts_with(url, "https://") && !text_starts_with(url, "http://"))
        return "must start with https:// or http://";
    const char *host = strstr(url, "//") + 2;
    size_t length = strcspn(host, "/?#");
    if (memchr(host, '@', length))
        return "must not hold a user name or password; check the signature instead";
    if (!length || *host == ':' || strpbrk(url, " \\"))
        return "must be a URL such as https://example.com/hooks, without spaces";
    return has_sound_port(host, length) ? NULL : "must have a port from 1 to 65535, or none";
}

const char *webhook_url_escaped(Arena *arena, const char *url)
{
    const char *host = strstr(url, "//") + 2;
    const char *rest = host + strcspn(host, "/?#");
    Buffer escaped = {.arena = arena};
    buffer_add(&escaped, url, (size_t)(rest - url));
    for (; *rest; rest++)
        if ((unsigned char)*rest < 0x80)
            buffer_add(&escaped, rest, 1);
        else
            buffer_format(&escaped, "%%%02X", (unsigned char)*rest);
    return buffer_text(&escaped);
}

bool webhook_address_permitted(const char *address, const char *allowed)
{
    if (address_list_holds(allowed, address))
        return true;
    if (address_list_holds("0.0.0.0/0", address))
        return !address_list_holds(ipv4_not_public, address);
    return address_list_holds("2000::/3", address) && !address_list_holds(ipv6_not_public, address);
}
