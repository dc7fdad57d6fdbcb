#include "serving/config_template.h"

#include "base/diagnostic.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

typedef struct Pair {
    const char *name;
    const char *value;
    const TemplateValues *row; /* or NULL */
} Pair;

void template_set(TemplateValues *values, const char *name, const char *value)
{
    *(Pair *)list_add(values->arena, &values->pairs, sizeof(Pair)) = (Pair){name, value, NULL};
}

void template_switch(TemplateValues *values, const char *name, bool is_on)
{
    template_set(values, name, is_on ? "on" : NULL);
}

TemplateValues *template_add_row(TemplateValues *values, const char *name)
{
    TemplateValues *row = arena_alloc(values->arena, sizeof *row);
    *row = (TemplateValues){.arena = values->arena, .outer = values};
    *(Pair *)list_add(values->arena, &values->pairs, sizeof(Pair)) = (Pair){name, "on", row};
    return row;
}

static const char *value_of(const TemplateValues *values, const char *name)
{
    const char *value = NULL;
    for (; values && !value; values = values->outer)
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

typedef struct Output {
    const Asset *files;
    Buffer *text;
    int indent;
} Output;

static const char *text_of(const Asset *files, const char *file)
{
    const Asset *asset = asset_find(files, file);
    if (!asset)
        lack(file);
    return asset->bytes;
}

/* Adds the lines up to this block's @end, and returns what follows. `holds` is the block's own
 * condition, and `is_shown` that of the blocks around it. */
// NOLINTNEXTLINE(misc-no-recursion): only as deep as the shipped files nest
static const char *add_block(const TemplateValues *values, const char *rest, bool is_shown,
                             bool holds, Output out)
{
    while (*rest) {
        size_t length = strcspn(rest, "\n");
        const char *line = arena_copy(values->arena, rest, length);
        const char *words = line + strspn(line, " ");
        const char *name = strchr(words, ' ') ? strchr(words, ' ') + 1 : "";
        bool is_on = is_shown && holds;
        rest += length + (rest[length] == '\n');
        if (text_equal(words, "@end"))
            break;
        if (text_equal(words, "@else")) {
            holds = !holds;
        } else if (text_starts_with(words, "@if ")) {
            rest = add_block(values, rest, is_on, !text_is_empty(value_of(values, name)), out);
        } else if (text_starts_with(words, "@each ")) {
            LIST_EACH (const Pair, pair, values->pairs)
                if (pair->row && text_equal(pair->name, name))
                    add_block(pair->row, rest, is_on, true, out);
            rest = add_block(values, rest, false, false, out);
        } else if (is_on && text_starts_with(words, "@include ")) {
            Output inner = {out.files, out.text, out.indent + (int)(words - line)};
            add_block(values, text_of(out.files, name), true, true, inner);
        } else if (is_on) {
            buffer_format(out.text, "%*s", *line ? out.indent : 0, "");
            add_line(values, line, out.text);
        }
    }
    return rest;
}

const char *template_expand(const TemplateValues *values, const Asset *files, const char *file)
{
    Buffer text = {.arena = values->arena};
    add_block(values, text_of(files, file), true, true, (Output){files, &text, 0});
    return buffer_text(&text);
}
