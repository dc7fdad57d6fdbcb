#include "store/queries/keys/key_search.h"

#include "base/text.h"

#include <string.h>

const char *key_search_form(Arena *arena, const char *text)
{
    static const char special[] = "%_\\";
    char *form = text_fold(arena, text);
    for (char *at = form; (at = strpbrk(at, special));)
        *at = (char)(1 + (strchr(special, *at) - special));
    return form;
}

const char *key_search_words(Arena *arena, const Key *key)
{
    return key_search_form(
        arena, arena_format(arena, "%s\n%s\n%s", key->name, key->display_prefix, key->last4));
}
