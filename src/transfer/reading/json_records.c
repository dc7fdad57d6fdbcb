/* Cuts JSON into its keys, so that jansson holds one at a time. The file is a series of values,
 * each a key (JSON Lines), an array of keys, or an API's reply with such an array in it. */
#include "base/json_text.h"
#include "base/text.h"
#include "transfer/reading/notes.h"
#include "transfer/reading/record.h"

#include <inttypes.h>
#include <string.h>

typedef struct Scanner {
    Reader *reader;
    const char *at;
    int64_t line;
    int64_t rows;
    /* The object that is being gathered, with room for "0}" after it. */
    char text[IMPORT_LARGEST_ROW + 2];
    size_t size;
} Scanner;

/* The next byte, or NUL at the end. */
static Status peek(Scanner *scanner, char *byte)
{
    Decoder *decoder = scanner->reader->decoder;
    if (!*scanner->at && decoder->size) {
        TRY(decoder_next(decoder));
        scanner->at = decoder->text;
    }
    *byte = *scanner->at;
    return STATUS_OK;
}

static void step(Scanner *scanner)
{
    scanner->line += *scanner->at++ == '\n';
}

/* Byte-order marks count as space, since joined files have them in the middle. */
static Status peek_past_space(Scanner *scanner, char *byte)
{
    for (;; step(scanner)) {
        TRY(peek(scanner, byte));
        if (!*byte || !strchr(TEXT_SPACE "\xEF\xBB\xBF", *byte))
            return STATUS_OK;
    }
}

static Status refuse_syntax(const Scanner *scanner, char found, const char *wanted)
{
    return refuse(scanner->reader->context, STATUS_INVALID, NULL,
                  "line %" PRId64 ": the file is not valid JSON: %s", scanner->line,
                  found ? wanted : "it ends too early");
}

/* Whether the text so far is a reply up to the name of its list of keys, as {"data": is. */
static bool awaits_keys(Scanner *scanner)
{
    static const char *const lists[] = {"data", "keys", "apiKeys", "api_keys", "items", NULL};
    Arena *arena = scanner->reader->context->arena;
    ArenaMark mark = arena_mark(arena);
    bool is_reply = false;
    json_t *object = NULL;
    memcpy(scanner->text + scanner->size, (const char[]){'0', '}'}, 2);
    if (!json_parse(arena, scanner->text, scanner->size + 2, &object)) {
        const char *name = NULL;
        json_t *member = NULL;
        json_object_foreach (object, name, member) {
            is_reply = text_index(lists, name) >= 0;
            if (column_is_credential(column_named(name)))
                break;
        }
    }
    arena_release(arena, mark);
    return is_reply;
}

/* Gathers the rest of an object whose brace is in the text already. If `at_keys` is given, it
 * stops before a reply's list of keys and says so. */
static Status gather(Scanner *scanner, int64_t row, bool *at_keys)
{
    bool in_string = false;
    bool is_escaped = false;
    int arrays = 0; /* each costs a parse, and a reply has few before its keys */
    for (int depth = 1; depth; step(scanner)) {
        char byte = 0;
        TRY(peek(scanner, &byte));
        if (!byte || (in_string && byte == '\n'))
            return refuse_syntax(scanner, byte, "a closing quote is missing");
        if (scanner->size >= IMPORT_LARGEST_ROW)
            return record_refuse_too_large(scanner->reader->context, row);
        if (at_keys && !in_string && depth == 1 && byte == '[' && ++arrays <= 4 &&
            (*at_keys = awaits_keys(scanner)))
            break;
        scanner->text[scanner->size++] = byte;
        if (!in_string)
            depth += (byte == '{' || byte == '[') - (byte == '}' || byte == ']');
        in_string ^= byte == '"' && !is_escaped;
        is_escaped = in_string && byte == '\\' && !is_escaped;
    }
    return STATUS_OK;
}

static void start_object(Scanner *scanner, const char *start)
{
    scanner->size = strlen(start);
    memcpy(scanner->text, start, scanner->size);
}

/* json_parse counts lines from the object's start, which would mislead here. */
static const char *parse_gathered(Scanner *scanner, int64_t line, json_t **object)
{
    Arena *arena = scanner->reader->context->arena;
    const char *fault = json_parse(arena, scanner->text, scanner->size, object);
    const char *place = fault ? strstr(fault, " at line ") : NULL;
    return place ? arena_format(arena, "%.*s in the object that starts on line %" PRId64,
                                (int)(place - fault), fault, line)
                 : fault;
}

static Status fill_record(Scanner *scanner, int64_t line, Record *record)
{
    json_t *object = NULL;
    const char *fault = parse_gathered(scanner, line, &object);
    if (fault)
        return record_refuse(record, COLUMN_UNKNOWN, "%s", fault);
    const char *name = NULL;
    json_t *member = NULL;
    json_object_foreach (object, name, member)
        TRY(record_add(scanner->reader, record, column_named(name), name, member));
    return STATUS_OK;
}

static Status take_gathered(Scanner *scanner, int64_t row, int64_t line)
{
    Reader *reader = scanner->reader;
    ArenaMark mark = arena_mark(reader->context->arena);
    Record record = record_new(reader, row);
    TRY(reader->take(reader, &record, fill_record(scanner, line, &record)));
    arena_release(reader->context->arena, mark);
    return STATUS_OK;
}

static Status read_array(Scanner *scanner)
{
    char byte = 0;
    step(scanner);
    TRY(peek_past_space(scanner, &byte));
    while (byte != ']') {
        if (byte != '{')
            return refuse_syntax(scanner, byte, "each key must be an object, between { and }");
        int64_t line = scanner->line;
        step(scanner);
        start_object(scanner, "{");
        TRY(gather(scanner, ++scanner->rows, NULL));
        TRY(take_gathered(scanner, scanner->rows, line));
        TRY(peek_past_space(scanner, &byte));
        if (byte == ']')
            break;
        if (byte != ',')
            return refuse_syntax(scanner, byte, "a comma or a ] must follow each key");
        step(scanner);
        TRY(peek_past_space(scanner, &byte));
    }
    step(scanner);
    return STATUS_OK;
}

static Status finish_reply(Scanner *scanner, int64_t line)
{
    Context *context = scanner->reader->context;
    ArenaMark mark = arena_mark(context->arena);
    json_t *rest = NULL;
    const char *fault = parse_gathered(scanner, line, &rest);
    if (fault)
        return refuse(context, STATUS_INVALID, NULL, "the file %s", fault);
    json_t *paging = json_object_get(rest, "pagination");
    if (json_is_true(json_object_get(paging ? paging : rest, "hasMore")))
        note_tell(context, scanner->reader->options, NOTE_WARNING,
                  "the reply that starts on line %" PRId64 " says that more pages follow it", line);
    arena_release(context->arena, mark);
    return STATUS_OK;
}

/* A key that stands alone is numbered by its line, and one in an array by its place. */
static Status read_object(Scanner *scanner)
{
    int64_t line = scanner->line;
    bool at_keys = false;
    step(scanner);
    start_object(scanner, "{");
    TRY(gather(scanner, line, &at_keys));
    if (!at_keys)
        return take_gathered(scanner, line, line);
    while (at_keys) {
        at_keys = false;
        TRY(read_array(scanner));
        start_object(scanner, "{\"\":0 ");
        TRY(gather(scanner, line, &at_keys));
    }
    return finish_reply(scanner, line);
}

Status read_json_records(Reader *reader)
{
    Scanner *scanner = arena_alloc(reader->lasting, sizeof *scanner);
    scanner->reader = reader;
    scanner->at = reader->decoder->text;
    scanner->line = 1;
    for (;;) {
        char byte = 0;
        TRY(peek_past_space(scanner, &byte));
        if (!byte)
            return STATUS_OK;
        if (byte != '{' && byte != '[')
            return refuse_syntax(scanner, byte, "a { or a [ must start each value");
        TRY(byte == '{' ? read_object(scanner) : read_array(scanner));
    }
}
