#include "transfer/reading/record.h"

#include "base/json_text.h"
#include "base/text.h"
#include "transfer/reading/notes.h"

#include <string.h>

enum {
    MOST_IGNORED = 50
};

Record record_new(const Reader *reader, int64_t number)
{
    return (Record){.context = reader->context,
                    .options = reader->options,
                    .number = number,
                    .encoding_is_guessed = reader->decoder->is_guessing};
}

Status record_refuse(const Record *record, Column column, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *complaint = arena_vformat(record->context->arena, format, arguments);
    va_end(arguments);
    return refuse_row(record->context, STATUS_INVALID, record->number, record->labels[column], "%s",
                      complaint);
}

Status record_refuse_too_large(Context *context, int64_t number)
{
    return refuse_row(context, STATUS_TOO_LARGE, number, NULL,
                      "is longer than 64 KiB; a closing quote or bracket may be missing");
}

void reader_ignore_column(Reader *reader, const char *label, size_t position)
{
    Arena *arena = reader->context->arena;
    const char *shown = text_printable(arena, label, strlen(label));
    if (!*label || !note_may_show_name(label))
        shown = position ? arena_format(arena, "column %zu", position)
                         : "one whose name could be a secret";
    if (reader->ignored.count >= MOST_IGNORED)
        shown = "and more";
    LIST_EACH (char *, known, reader->ignored)
        if (strcmp(*known, shown) == 0)
            return;
    *(char **)list_add(reader->lasting, &reader->ignored, sizeof(char *)) =
        arena_strdup(reader->lasting, shown);
}

void reader_warn_of_ignored(const Reader *reader)
{
    Buffer list = {.arena = reader->context->arena};
    LIST_EACH (char *, name, reader->ignored) {
        const char *meant = column_suggest(*name);
        buffer_format(&list, "%s%s", list.size ? ", " : "", *name);
        if (meant)
            buffer_format(&list, " (did you mean %s?)", meant);
    }
    if (list.size)
        note_tell(reader->context, reader->options, NOTE_WARNING,
                  "unknown columns are not imported: %s", buffer_text(&list));
}

/* NULL for an empty cell, and for what database tools write in one. */
static json_t *trimmed(Arena *arena, Column column, json_t *value)
{
    if (!json_is_string(value))
        return json_is_null(value) ? NULL : value;
    const char *text = text_trim(arena, json_string_value(value));
    bool is_null = text_equal(text, "NULL") || text_equal(text, "null") || text_equal(text, "\\N");
    if (!*text || (is_null && column != COLUMN_NAME))
        return NULL;
    return strlen(text) == json_string_length(value) ? value : json_string_nocheck(text);
}

/* It recurses only as deep as the names of groups go, which is twice. */
// NOLINTNEXTLINE(misc-no-recursion)
static Status add_group(Reader *reader, Record *record, const char *label, json_t *group)
{
    Context *context = reader->context;
    const char *text = json_string_value(group);
    const char *fault = text ? json_parse(context->arena, text, strlen(text), &group) : NULL;
    if (fault)
        return refuse_row(context, STATUS_INVALID, record->number, label, "%s", fault);
    const char *name = NULL;
    json_t *member = NULL;
    json_object_foreach (group, name, member) {
        const char *path = arena_format(context->arena, "%s.%s", label, name);
        TRY(record_add(reader, record, column_named(path), path, member));
    }
    return STATUS_OK;
}

// NOLINTNEXTLINE(misc-no-recursion)
Status record_add(Reader *reader, Record *record, Column column, const char *label, json_t *value)
{
    Context *context = reader->context;
    value = trimmed(context->arena, column, value);
    bool is_object = json_is_object(value) ||
                     (json_is_string(value) && text_starts_with(json_string_value(value), "{"));
    if ((is_object || (!value && column == COLUMN_UNKNOWN)) && column_is_group(label))
        return add_group(reader, record, label, value);
    if (column == COLUMN_UNKNOWN) {
        reader_ignore_column(reader, label, 0);
        return STATUS_OK;
    }
    json_t *earlier = record->cells[column];
    if (earlier && value && !json_equal(earlier, value))
        return record_refuse(record, column,
                             "the column \"%s\" means the same, and has another value",
                             problem_quote(context, label));
    if (!earlier) {
        record->cells[column] = value;
        record->labels[column] = label;
    }
    return STATUS_OK;
}
