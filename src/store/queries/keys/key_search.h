/* The text that keys are searched by. Private to src/store. */
#pragma once

#include "model/key.h"

/* What is indexed for a key. */
const char *key_search_words(Arena *arena, const Key *key);
/* Folded, and with the characters that are special to LIKE swapped for ones that no name has.
 * An ESCAPE clause would do the same, but SQLite then ignores the index. */
const char *key_search_form(Arena *arena, const char *text);
