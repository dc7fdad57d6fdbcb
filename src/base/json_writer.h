/* Writes JSON straight into a buffer. jansson parses all input, but building a tree of values
 * for each reply would cost more than the key check that the reply reports. */
#pragma once

#include "base/buffer.h"
#include "base/timestamp.h"

/* `name` is the member's name, a literal that needs no escaping; NULL in an array or at the top.
 * Commas are added where they belong. */
void json_open(Buffer *out, const char *name);
void json_close(Buffer *out);
void json_open_array(Buffer *out, const char *name);
void json_close_array(Buffer *out);

/* `text` is valid UTF-8; NULL is written as null. */
void json_put_text(Buffer *out, const char *name, const char *text);
void json_put_int(Buffer *out, const char *name, int64_t number);
void json_put_bool(Buffer *out, const char *name, bool value);
/* 0 is written as null. */
void json_put_time(Buffer *out, const char *name, Millis time);
/* `json` is valid JSON; NULL is written as null. */
void json_put_raw(Buffer *out, const char *name, const char *json);
/* Words with single spaces between them, as an array. */
void json_put_words(Buffer *out, const char *name, const char *words);
