#include "base/timestamp.h"

#include <string.h>

static int64_t micros_of(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int64_t clock_micros(void)
{
    return micros_of(CLOCK_REALTIME);
}

Millis clock_now(void)
{
    return clock_micros() / 1000;
}

int64_t clock_steady_micros(void)
{
    return micros_of(CLOCK_MONOTONIC);
}

void clock_sleep(Millis duration)
{
    nanosleep(&(struct timespec){(time_t)(duration / SECOND), (long)(duration % SECOND * 1000000)},
              NULL);
}

struct tm timestamp_parts(Millis time)
{
    struct tm parts = {0};
    gmtime_r(&(time_t){(time_t)(time / SECOND)}, &parts);
    return parts;
}

static void put_digits(char *text, int count, int value)
{
    for (; count--; value /= 10)
        text[count] = (char)('0' + value % 10);
}

void timestamp_write(Millis time, char text[TIMESTAMP_SIZE])
{
    struct tm parts = timestamp_parts(time);
    memcpy(text, "0000-00-00T00:00:00Z", TIMESTAMP_SIZE);
    put_digits(text, 4, parts.tm_year + 1900);
    put_digits(text + 5, 2, parts.tm_mon + 1);
    put_digits(text + 8, 2, parts.tm_mday);
    put_digits(text + 11, 2, parts.tm_hour);
    put_digits(text + 14, 2, parts.tm_min);
    put_digits(text + 17, 2, parts.tm_sec);
}

const char *timestamp_text(Arena *arena, Millis time)
{
    char *text = arena_alloc(arena, TIMESTAMP_SIZE);
    timestamp_write(time, text);
    return text;
}

int timestamp_seconds_until(Millis now, Millis time)
{
    return time > now ? (int)((time - now + SECOND - 1) / SECOND) : 1;
}
