#include "base/uuid.h"

#include <ctype.h>
#include <sodium.h>

static const char shape[] = "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx";

const char *uuid_new(Arena *arena)
{
    unsigned char random[UUID_LENGTH];
    randombytes_buf(random, sizeof random);
    char *text = arena_strdup(arena, shape);
    for (size_t i = 0; i < UUID_LENGTH; i++) {
        if (shape[i] == 'x')
            text[i] = "0123456789abcdef"[random[i] % 16];
        else if (shape[i] == 'y')
            text[i] = "89ab"[random[i] % 4];
    }
    sodium_memzero(random, sizeof random);
    return text;
}

bool uuid_starts(const char *text)
{
    for (size_t i = 0; i < UUID_LENGTH; i++)
        if (shape[i] == '-' ? text[i] != '-' : !isxdigit((unsigned char)text[i]))
            return false;
    return true;
}

bool uuid_is(const char *text)
{
    return uuid_starts(text) && !text[UUID_LENGTH];
}

const char *uuid_lower(Arena *arena, const char *text)
{
    if (!text || !uuid_is(text))
        return text;
    char *lower = arena_strdup(arena, text);
    for (char *at = lower; *at; at++)
        *at = (char)tolower((unsigned char)*at);
    return lower;
}
