/* Dates and times. */
#include "fuzz.h"

#define LAST_SECOND ((Millis)253402300799) /* of the year 9999 */

static void require_read_as(const char *text, Millis expected)
{
    Millis time = 0;
    REQUIRE(!timestamp_parse(text, DATE_ENDS_DAY, &time) && time == expected);
}

static void check_text(Arena *arena, const char *text)
{
    Millis start = 0;
    Millis end = 0;
    const char *fault = timestamp_parse(text, DATE_STARTS_DAY, &start);
    if (fault) {
        REQUIRE(*fault);
        return;
    }
    REQUIRE(start > 0 && start % SECOND == 0 && start / SECOND <= LAST_SECOND);
    require_read_as(timestamp_text(arena, start), start);
    REQUIRE(!timestamp_parse(text, DATE_ENDS_DAY, &end));
    REQUIRE(strchr(text, ':') ? end == start : start % DAY == 0 && end == start + DAY - SECOND);
    /* Nothing at the end is passed over. */
    REQUIRE(timestamp_parse(arena_format(arena, "%s?", text), DATE_STARTS_DAY, &end));
}

/* The C library writes a moment that the input chooses, and the parser must find it again. */
static void check_moment(Arena *arena, const char *bytes, size_t size)
{
    static const char *const formats[] = {"%Y-%m-%dT%H:%M:%S.123", "%Y/%m/%d %H:%M:%S",
                                          "%a, %d %b %Y %H:%M:%S ", "%B %d, %Y %I:%M:%S %p"};
    uint64_t choice = 0;
    memcpy(&choice, bytes, size < sizeof choice ? size : sizeof choice);
    Millis local = DAY + (Millis)(choice % (LAST_SECOND - 2 * DAY / SECOND)) * SECOND;
    int minutes = (int)(choice >> 40 & 0x7FFF) % (24 * 60);
    bool is_west = choice >> 55 & 1;
    struct tm parts = timestamp_parts(local);
    char text[64];
    REQUIRE(strftime(text, sizeof text, formats[choice >> 62], &parts));
    require_read_as(
        arena_format(arena, "%s%c%02d:%02d", text, is_west ? '-' : '+', minutes / 60, minutes % 60),
        local + (is_west ? minutes : -minutes) * MINUTE);
}

void fuzz_input(Context *context, const char *bytes, size_t size)
{
    check_text(context->arena, bytes);
    check_moment(context->arena, bytes, size);
}
