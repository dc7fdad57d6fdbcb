#include "serving/config_template.h"

#include "base/diagnostic.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

typedef struct Pair {
    const char *name;
    const char *value;
} Pair;

void template_set(TemplateValues *values, const char *name, const char *value)
{
    *(Pair *)list_add(values->arena, &values->pairs, sizeof(Pair)) = (Pair){name, value};
}

void template_switch(TemplateValues *values, const char *name, bool is_on)
{
    template_set(values, name, is_on ? "on" : NULL);
}

static const char *value_of(const TemplateValues *values, const char *name)
{
    const char *value = NULL;
    LIST_EACH (const Pair, pair, values->pairs)
        if (text_equal(pair->name, name))
            value = pair->value;
    return value;
}

static _Noreturn void lack(const char *name)
{
    diagnostic("a config template needs %s, which there is not", name);
    abort();
}

static void add_line(const TemplateValues *values, const char *line, Buffer *out)
{
    while (*line) {
        size_t length = *line == '@' ? strspn(line + 1, TEXT_UPPER "_") : 0;
        if (!length || line[length + 1] != '@') {
            buffer_add_char(out, *line++);
            continue;
        }
        const char *name = arena_copy(values->arena, line + 1, length);
        const char *value = value_of(values, name);
        if (!value)
            lack(name);
        buffer_add_text(out, value);
        line += length + 2;
    }
    buffer_add_char(out, '\n');
}

// NOLINTNEXTLINE(misc-no-recursion): only as deep as the shipped files include each other
static void add_file(const TemplateValues *values, const Asset *files, const char *file, int indent,
                     Buffer *out)
{
    const Asset *asset = asset_find(files, file);
    if (!asset)
        lack(file);
    unsigned skipping = 0; /* a bit for each open @if, the innermost lowest */
    for (const char *rest = asset->bytes; *rest;) {
        size_t length = strcspn(rest, "\n");
        const char *line = arena_copy(values->arena, rest, length);
        const char *words = line + strspn(line, " ");
        rest += length + (rest[length] == '\n');
        if (text_starts_with(words, "@if ")) {
            skipping = skipping << 1 | text_is_empty(value_of(values, words + strlen("@if ")));
        } else if (text_equal(words, "@else")) {
            skipping ^= 1;
        } else if (text_equal(words, "@end")) {
            skipping >>= 1;
        } else if (!skipping && text_starts_with(words, "@include ")) {
            add_file(values, files, words + strlen("@include "), indent + (int)(words - line), out);
        } else if (!skipping) {
            buffer_format(out, "%*s", *line ? indent : 0, "");
            add_line(values, line, out);
        }
    }
}

const char *template_expand(const TemplateValues *values, const Asset *files, const char *file)
{
    Buffer out = {.arena = values->arena};
    add_file(values, files, file, 0, &out);
    return buffer_text(&out);
}
