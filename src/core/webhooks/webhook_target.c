#include "core/webhooks/webhook_target.h"

#include "base/address.h"
#include "base/text.h"

#include <string.h>

/* This host, private and shared networks, link-local, protocol and documentation blocks,
 * benchmarking, multicast and the reserved rest. */
static const char ipv4_not_public[] =
    "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 "
    "192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 "
    "224.0.0.0/3";
/* Within global unicast: protocol blocks, documentation, and 6to4, which can wrap any IPv4. */
static const char ipv6_not_public[] = "2001::/23 2001:db8::/32 2002::/16 3fff::/20";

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
    return NULL;
}

bool webhook_address_permitted(const char *address, const char *allowed)
{
    if (address_list_holds(allowed, address))
        return true;
    if (address_list_holds("0.0.0.0/0", address))
        return !address_list_holds(ipv4_not_public, address);
    return address_list_holds("2000::/3", address) && !address_list_holds(ipv6_not_public, address);
}
