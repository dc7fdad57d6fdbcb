#include "base/percent.h"

#include <ctype.h>
#include <stdlib.h>

static Buffer decode(Arena *arena, const char *bytes, size_t size, bool (*wanted)(char byte))
{
    Buffer decoded = {.arena = arena};
    buffer_grow(&decoded, size);
    for (const char *at = bytes, *end = bytes + size; at < end; at++) {
        char byte = *at;
        if (byte == '%' && end - at > 2 && isxdigit((unsigned char)at[1]) &&
            isxdigit((unsigned char)at[2])) {
            char meant = (char)strtol((char[]){at[1], at[2], '\0'}, NULL, 16);
            if (!wanted || (meant && wanted(meant))) {
                byte = meant;
                at += 2;
            }
        }
        buffer_add_char(&decoded, byte);
    }
    return decoded;
}

Buffer percent_decode(Arena *arena, const char *bytes, size_t size)
{
    return decode(arena, bytes, size, NULL);
}

const char *percent_decode_only(Arena *arena, const char *text, bool (*wanted)(char byte))
{
    return decode(arena, text, strlen(text), wanted).bytes;
}
