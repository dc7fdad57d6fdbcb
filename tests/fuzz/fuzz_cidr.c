/* Addresses and CIDR ranges. The input's two lines are an outer range and an inner one. */
#include "base/address.h"
#include "fuzz.h"

#include <arpa/inet.h>

static bool bit_of(const AddressRange *range, int place)
{
    return range->bytes[place / 8] >> (7 - place % 8) & 1;
}

static bool is_ipv4(const AddressRange *range)
{
    bool is_mapped = range->bits >= 96;
    for (int place = 0; place < 96; place++)
        is_mapped = is_mapped && bit_of(range, place) == (place >= 80);
    return is_mapped;
}

static bool holds_bit_by_bit(const AddressRange *outer, const AddressRange *inner)
{
    bool holds = outer->bits <= inner->bits && is_ipv4(outer) == is_ipv4(inner);
    for (int place = 0; place < outer->bits; place++)
        holds = holds && bit_of(outer, place) == bit_of(inner, place);
    return holds;
}

static bool read_range(Arena *arena, const char *text, AddressRange *range)
{
    if (!address_parse_range(text, range))
        return false;
    REQUIRE(text_has_only(text, TEXT_HEX ".:/") && range->bits >= 0 && range->bits <= 128);
    REQUIRE(strchr(text, ':') || is_ipv4(range));
    REQUIRE(address_parse(text, &(AddressRange){0}) == !strchr(text, '/'));

    char written[INET6_ADDRSTRLEN];
    AddressRange again;
    REQUIRE(inet_ntop(AF_INET6, range->bytes, written, sizeof written));
    REQUIRE(address_parse_range(arena_format(arena, "%s/%d", written, range->bits), &again));
    REQUIRE(again.bits == range->bits && memcmp(again.bytes, range->bytes, 16) == 0);
    REQUIRE(address_list_holds(text, text));
    return true;
}

void fuzz_input(Context *context, const char *bytes, size_t size)
{
    (void)size;
    Arena *arena = context->arena;
    const char *outer_text = fuzz_line(context, &bytes);
    const char *inner_text = fuzz_line(context, &bytes);
    AddressRange outer;
    AddressRange inner;
    bool has_outer = read_range(arena, outer_text, &outer);
    bool has_inner = read_range(arena, inner_text, &inner);
    bool holds = address_list_holds(outer_text, inner_text);
    if (has_outer && has_inner)
        REQUIRE(holds == holds_bit_by_bit(&outer, &inner));
    else if (!has_inner || !strpbrk(outer_text, ", "))
        REQUIRE(!holds);
    REQUIRE(address_list_holds(arena_format(arena, "junk, %s junk", outer_text), inner_text) ==
            holds);

    const char *network = address_network(arena, inner_text);
    REQUIRE(!*network ||
            address_list_holds(arena_format(arena, "%s/%d", network, is_ipv4(&inner) ? 128 : 64),
                               inner_text));
}
