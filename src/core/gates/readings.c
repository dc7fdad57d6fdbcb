#include "core/gates/readings.h"

#include "base/percent.h"
#include "base/text.h"

#include <string.h>

/* Something that one server or another does to a path. `path` starts with a slash. */
typedef const char *Step(Arena *arena, const char *path);

static const char *cut_at(Arena *arena, const char *path, const char *ends)
{
    return arena_copy(arena, path, strcspn(path, ends));
}

/* A route can name these only by their escapes, so both spellings are one path to any router. */
static bool needs_escape(char byte)
{
    return (unsigned char)byte >= 0x80 || strchr(" \"<>^`{|}", byte);
}

static bool is_dot(char byte)
{
    return byte == '.';
}

static bool is_slash(char byte)
{
    return byte == '/';
}

static bool stays_in_segment(char byte)
{
    return byte != '/';
}

static bool is_not_reserved(char byte)
{
    return !strchr("/\\;?#%", byte);
}

/* A NUL ends the path, as it does for a program in C. */
static const char *decode_all(Arena *arena, const char *path)
{
    return percent_decode(arena, path, strlen(path)).bytes;
}

static const char *decode_dots(Arena *arena, const char *path)
{
    return percent_decode_only(arena, path, is_dot);
}

static const char *decode_slashes(Arena *arena, const char *path)
{
    return percent_decode_only(arena, path, is_slash);
}

static const char *decode_each_segment(Arena *arena, const char *path)
{
    return percent_decode_only(arena, path, stays_in_segment);
}

static const char *decode_unreserved(Arena *arena, const char *path)
{
    return percent_decode_only(arena, path, is_not_reserved);
}

/* RFC 3986, section 5.2.4. */
static const char *resolve_dots(Arena *arena, const char *path)
{
    char *resolved = arena_alloc(arena, strlen(path) + 1);
    size_t size = 0;
    while (*path) {
        size_t length = 1 + strcspn(path + 1, "/");
        size_t dots = length <= 3 && strspn(path + 1, ".") == length - 1 ? length - 1 : 0;
        while (dots == 2 && size && resolved[--size] != '/')
            continue;
        if (!dots) {
            memcpy(resolved + size, path, length);
            size += length;
        }
        path += length;
        if (dots && !*path)
            resolved[size++] = '/';
    }
    resolved[size] = '\0';
    return resolved;
}

static const char *merge_slashes(Arena *arena, const char *path)
{
    Buffer merged = {.arena = arena};
    for (; *path; path++)
        if (*path != '/' || path[1] != '/')
            buffer_add_char(&merged, *path);
    return merged.bytes;
}

static const char *merge_first_slashes(Arena *arena, const char *path)
{
    (void)arena;
    return path + strspn(path, "/") - 1;
}

/* A parser of URLs takes the x of //x/admin for a host. */
static const char *drop_host(Arena *arena, const char *path)
{
    (void)arena;
    const char *rest = strchr(path + strspn(path, "/"), '/');
    return path[1] != '/' ? path : rest ? rest : "/";
}

static const char *turn_backslashes(Arena *arena, const char *path)
{
    char *turned = arena_strdup(arena, path);
    for (char *at = turned; (at = strchr(at, '\\'));)
        *at = '/';
    return turned;
}

static const char *cut_each_segments_parameters(Arena *arena, const char *path)
{
    Buffer cut = {.arena = arena};
    while (*path) {
        size_t kept = strcspn(path, ";");
        buffer_add(&cut, path, kept);
        path += kept + strcspn(path + kept, "/");
    }
    return cut.bytes;
}

static const char *cut_last_segments_parameters(Arena *arena, const char *path)
{
    const char *last = strrchr(path, '/');
    return arena_copy(arena, path, (size_t)(last - path) + strcspn(last, ";"));
}

static const char *cut_at_semicolon(Arena *arena, const char *path)
{
    return cut_at(arena, path, ";");
}

static const char *cut_at_query_or_fragment(Arena *arena, const char *path)
{
    return cut_at(arena, path, "?#");
}

/* URL parsers drop tabs and line breaks, and a pattern's $ matches before a final one. */
static const char *drop_white_space(Arena *arena, const char *path)
{
    Buffer kept = {.arena = arena};
    for (; *path; path++)
        if ((unsigned char)*path >= ' ')
            buffer_add_char(&kept, *path);
    return text_trim(arena, kept.bytes);
}

/* Each with the text without which it would change nothing. Ordinary paths have none of them. */
static const struct {
    const char *sign;
    Step *take;
} steps[] = {{"%", decode_all}, {"%", decode_dots}, {"%", decode_slashes}, {"%", decode_each_segment}, {"%", decode_unreserved},
             {"/.", resolve_dots}, {"//", merge_slashes}, {"//", merge_first_slashes}, {"//", drop_host}, {"\\", turn_backslashes},
             {";", cut_each_segments_parameters}, {";", cut_last_segments_parameters}, {";", cut_at_semicolon},
             {"?", cut_at_query_or_fragment}, {"#", cut_at_query_or_fragment}, {"", drop_white_space}};

/* A target may also be a whole URL, or the * of OPTIONS. */
static const char *path_as_sent(Arena *arena, const char *target)
{
    const char *path = cut_at(arena, target, "?");
    size_t scheme = strspn(path, TEXT_LOWER TEXT_UPPER);
    if (scheme && text_starts_with(path + scheme, "://"))
        path = strchrnul(path + scheme + strlen("://"), '/');
    return percent_decode_only(arena, *path == '/' ? path : arena_format(arena, "/%s", path), needs_escape);
}

static bool is_among(const List *paths, const char *wanted)
{
    LIST_EACH (const char *, path, *paths)
        if (strcmp(*path, wanted) == 0)
            return true;
    return false;
}

bool path_readings(Arena *arena, const char *target, List *paths)
{
    *paths = (List){0};
    *(const char **)list_add(arena, paths, sizeof(char *)) = path_as_sent(arena, target);
    size_t bytes = 0;
    for (size_t next = 0; next < paths->count; next++) {
        const char *path = ((const char **)paths->items)[next];
        bytes += strlen(path);
        if (paths->count > MOST_READINGS || bytes > MOST_READING_BYTES)
            return false;
        for (size_t i = 0; i < COUNT(steps); i++) {
            const char *read = strstr(path, steps[i].sign) ? steps[i].take(arena, path) : NULL;
            if (read && !is_among(paths, read))
                *(const char **)list_add(arena, paths, sizeof read) = read;
        }
    }
    return true;
}
