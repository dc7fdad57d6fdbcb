#include "base/percent.h"

#include <ctype.h>
#include <stdlib.h>

Buffer percent_decode(Arena *arena, const char *bytes, size_t size)
{
    Buffer decoded = {.arena = arena};
    buffer_grow(&decoded, size);
    for (const char *at = bytes, *end = bytes + size; at < end; at++) {
        char byte = *at;
        if (byte == '%' && end - at > 2 && isxdigit((unsigned char)at[1]) &&
            isxdigit((unsigned char)at[2])) {
            byte = (char)strtol((char[]){at[1], at[2], '\0'}, NULL, 16);
            at += 2;
        }
        buffer_add_char(&decoded, byte);
    }
    return decoded;
}
