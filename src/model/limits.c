#include "model/limits.h"

#include "base/text.h"

#include <inttypes.h>
#include <stdlib.h>

const char *const limit_source_names[] = {
    [LIMIT_OF_KEY] = "key", [LIMIT_OF_OWNER] = "owner", [LIMIT_OF_TIER] = "tier", NULL};

bool rate_limits_equal(RateLimit left, RateLimit right)
{
    return left.limit == right.limit && left.window_seconds == right.window_seconds;
}

const NamedLimit *limits_find(const List *limits, const char *name)
{
    LIST_EACH (const NamedLimit, limit, *limits)
        if (text_equal(limit->name, name))
            return limit;
    return NULL;
}

/* Steps over the separator too. Damaged text reads as 1, which allows least. */
static int64_t next_number(char **text)
{
    int64_t number = **text ? strtoll(*text + 1, text, 10) : 1;
    return number < 0 ? 1 : number;
}

void limits_add_missing(Arena *arena, List *limits, const char *words, LimitSource source)
{
    List each = text_split(arena, words, " ");
    LIST_EACH (char *, word, each) {
        char *rest = strchrnul(*word, '=');
        NamedLimit limit = {.name = arena_copy(arena, *word, (size_t)(rest - *word)),
                            .source = source};
        limit.rate.limit = next_number(&rest);
        limit.rate.window_seconds = next_number(&rest);
        limit.is_automatic = next_number(&rest);
        if (!limits_find(limits, limit.name))
            *(NamedLimit *)list_add(arena, limits, sizeof limit) = limit;
    }
}

void limits_write(Buffer *words, const NamedLimit *limit)
{
    buffer_add_word(words, arena_format(words->arena, "%s=%" PRId64 ",%" PRId64 ",%d", limit->name,
                                        limit->rate.limit, limit->rate.window_seconds,
                                        limit->is_automatic));
}
