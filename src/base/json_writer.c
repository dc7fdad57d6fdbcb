#include "base/json_writer.h"

#include "base/text.h"

#include <string.h>

static void start_value(Buffer *out, const char *name)
{
    const char *last = out->size ? &out->bytes[out->size - 1] : "[";
    if (*last != '{' && *last != '[' && *last != '\n')
        buffer_add_char(out, ',');
    if (name) {
        buffer_add_char(out, '"');
        buffer_add_text(out, name);
        buffer_add(out, "\":", 2);
    }
}

static void add_string(Buffer *out, const char *text, size_t length)
{
    buffer_add_char(out, '"');
    size_t plain = 0;
    for (size_t i = 0; i < length; i++) {
        unsigned char byte = (unsigned char)text[i];
        if (byte >= 0x20 && byte != '"' && byte != '\\')
            continue;
        buffer_add(out, text + plain, i - plain);
        buffer_format(out, byte < 0x20 ? "\\u%04x" : "\\%c", byte);
        plain = i + 1;
    }
    buffer_add(out, text + plain, length - plain);
    buffer_add_char(out, '"');
}

void json_put_raw(Buffer *out, const char *name, const char *json)
{
    start_value(out, name);
    buffer_add_text(out, json ? json : "null");
}

void json_open(Buffer *out, const char *name)
{
    json_put_raw(out, name, "{");
}

void json_close(Buffer *out)
{
    buffer_add_char(out, '}');
}

void json_open_array(Buffer *out, const char *name)
{
    json_put_raw(out, name, "[");
}

void json_close_array(Buffer *out)
{
    buffer_add_char(out, ']');
}

void json_put_text(Buffer *out, const char *name, const char *text)
{
    json_put_raw(out, name, text ? "" : NULL);
    if (text)
        add_string(out, text, strlen(text));
}

void json_put_int(Buffer *out, const char *name, int64_t number)
{
    char digits[INT_TEXT_SIZE];
    json_put_raw(out, name, text_from_int(number, digits));
}

void json_put_bool(Buffer *out, const char *name, bool value)
{
    json_put_raw(out, name, value ? "true" : "false");
}

void json_put_time(Buffer *out, const char *name, Millis time)
{
    char text[TIMESTAMP_SIZE];
    if (time)
        timestamp_write(time, text);
    json_put_text(out, name, time ? text : NULL);
}

void json_put_words(Buffer *out, const char *name, const char *words)
{
    json_open_array(out, name);
    while (*words) {
        size_t length = strcspn(words, " ");
        start_value(out, NULL);
        add_string(out, words, length);
        words += length + (words[length] == ' ');
    }
    json_close_array(out);
}
