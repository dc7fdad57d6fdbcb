#include "model/request_id.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define ID_PREFIX "req_"
/* 2020-01-01: from there, 51 bits of microseconds last until 2091. */
#define EPOCH ((Millis)1577836800000)

enum {
    PROCESSES = 4096,
    ID_DIGITS = 16
};

int64_t request_serial_new(int64_t micros)
{
    static _Thread_local int64_t previous;
    static _Thread_local int process = -1;
    if (process < 0)
        process = getpid() % PROCESSES;
    if (micros <= previous && previous - micros < 1000000)
        micros = previous + 1;
    previous = micros;
    return request_serial_at(micros / 1000) + micros % 1000 * PROCESSES + process;
}

Millis request_serial_time(int64_t serial)
{
    return serial / PROCESSES / 1000 + EPOCH;
}

int64_t request_serial_at(Millis time)
{
    Millis last = request_serial_time(INT64_MAX) - 1;
    return time <= EPOCH ? 0 : ((time < last ? time : last) - EPOCH) * 1000 * PROCESSES;
}

const char *request_id_text(Arena *arena, int64_t serial)
{
    char *text = arena_strdup(arena, ID_PREFIX "0000000000000000");
    for (char *digit = text + strlen(text); serial > 0; serial /= 16)
        *--digit = TEXT_HEX[serial % 16];
    return text;
}

bool request_id_parse(const char *text, int64_t *serial)
{
    if (!text_starts_with(text, ID_PREFIX))
        return false;
    text += strlen(ID_PREFIX);
    if (strlen(text) != ID_DIGITS || !text_has_only(text, TEXT_HEX) || *text > '7')
        return false;
    *serial = strtoll(text, NULL, 16);
    return true;
}
