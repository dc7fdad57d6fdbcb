#include "base/diagnostic.h"

#include <stdarg.h>
#include <stdio.h>

void diagnostic(const char *format, ...)
{
    /* Written in one piece, since several workers share the stream. */
    char line[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    fprintf(stderr, "keyward: %s\n", line);
}
