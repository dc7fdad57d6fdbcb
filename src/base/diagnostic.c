#include "base/diagnostic.h"

#include <stdarg.h>
#include <stdio.h>
#include <time.h>

/* In one piece, since several processes share the stream. */
static void write_line(const char *format, va_list arguments)
{
    char line[2048];
    vsnprintf(line, sizeof line, format, arguments);
    fprintf(stderr, "keyward: %s\n", line);
}

void diagnostic(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line(format, arguments);
    va_end(arguments);
}

void diagnostic_sparingly(const char *format, ...)
{
    static _Thread_local time_t last_told;
    time_t now = time(NULL);
    if (now == last_told)
        return;
    last_told = now;
    va_list arguments;
    va_start(arguments, format);
    write_line(format, arguments);
    va_end(arguments);
}
