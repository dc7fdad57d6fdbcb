/* Finds a table's header and separator, and reads the rows below it. */
#include "base/text.h"
#include "transfer/reading/notes.h"
#include "transfer/reading/record.h"

#include <csv.h>
#include <inttypes.h>
#include <sodium.h>
#include <string.h>

enum {
    MOST_TITLE_ROWS = 20,
    MOST_COLUMNS = 16384, /* as many as Excel has, and may write empty */
    SLICE = 4096
};

typedef struct Heading {
    const char *label;
    Column column;
    bool is_ignored;
} Heading;

typedef struct Sheet {
    Reader *reader;
    struct csv_parser parser;
    Status status;
    List headings;
    int64_t row;
    int last_break;
    size_t cell_count;
    size_t size;
    char cells[IMPORT_LARGEST_ROW + 1]; /* the present row's, each with its NUL */
} Sheet;

/* libcsv's callbacks cannot stop it, so they keep the first failure and then do nothing. */
static void keep_cell(void *bytes, size_t size, void *target)
{
    Sheet *sheet = target;
    if (sheet->status == STATUS_OK && sheet->size + size >= sizeof sheet->cells)
        sheet->status = record_refuse_too_large(sheet->reader->context, sheet->row);
    if (sheet->status != STATUS_OK)
        return;
    if (size)
        memcpy(sheet->cells + sheet->size, bytes, size);
    sheet->size += size;
    sheet->cells[sheet->size++] = '\0';
    sheet->cell_count++;
}

static const char *next_cell(const char *cell)
{
    return cell + strlen(cell) + 1;
}

static bool is_blank(Arena *arena, const char *cell)
{
    return !*cell || !*text_trim(arena, cell);
}

static Status take_header(Sheet *sheet)
{
    Reader *reader = sheet->reader;
    if (sheet->cell_count > MOST_COLUMNS)
        return refuse_row(reader->context, STATUS_TOO_LARGE, sheet->row, NULL,
                          "has more than %d columns", MOST_COLUMNS);
    const char *cell = sheet->cells;
    for (size_t i = 0; i < sheet->cell_count; i++, cell = next_cell(cell)) {
        Heading *heading = list_add(reader->lasting, &sheet->headings, sizeof *heading);
        heading->label = text_trim(reader->lasting, cell);
        heading->column = column_named(cell);
        heading->is_ignored = heading->column == COLUMN_UNKNOWN && !column_is_group(cell);
        if (heading->is_ignored && *heading->label)
            reader_ignore_column(reader, heading->label, i + 1);
    }
    return STATUS_OK;
}

/* A blank row, or the header again where files were joined. */
static bool holds_no_key(const Sheet *sheet)
{
    const Heading *headings = sheet->headings.items;
    const char *cell = sheet->cells;
    for (size_t i = 0; i < sheet->cell_count; i++, cell = next_cell(cell)) {
        const char *text = *cell ? text_trim(sheet->reader->context->arena, cell) : cell;
        if (*text && (i >= sheet->headings.count || !text_equal(text, headings[i].label)))
            return false;
    }
    return true;
}

static Status fill_record(Sheet *sheet, Record *record, bool is_unfinished)
{
    Context *context = sheet->reader->context;
    const Heading *headings = sheet->headings.items;
    size_t width = sheet->headings.count;
    if (is_unfinished && sheet->cell_count < width && *headings[width - 1].label)
        return record_refuse(record, COLUMN_UNKNOWN,
                             "the file ends after %zu of its %zu cells, as if it was cut short",
                             sheet->cell_count, width);
    const char *cell = sheet->cells;
    for (size_t i = 0; i < sheet->cell_count; i++, cell = next_cell(cell)) {
        if (i < width && !headings[i].is_ignored)
            TRY(record_add(sheet->reader, record, headings[i].column, headings[i].label,
                           *cell ? json_string_nocheck(cell) : NULL));
        else if (i < width && !*headings[i].label && !is_blank(context->arena, cell))
            reader_ignore_column(sheet->reader, "", i + 1);
        else if (i >= width && !is_blank(context->arena, cell))
            return record_refuse(record, COLUMN_UNKNOWN,
                                 "has %zu cells, and the header has %zu; a value with the "
                                 "separator in it, such as an argon2id hash, needs double quotes",
                                 sheet->cell_count, width);
    }
    return STATUS_OK;
}

static Status take_row(Sheet *sheet, bool is_unfinished)
{
    Reader *reader = sheet->reader;
    if (!sheet->headings.count)
        return take_header(sheet);
    if (holds_no_key(sheet))
        return STATUS_OK;
    Record record = record_new(reader, sheet->row);
    return reader->take(reader, &record, fill_record(sheet, &record, is_unfinished));
}

/* `line_break` is -1 where the file ends without one. */
static void end_row(int line_break, void *target)
{
    Sheet *sheet = target;
    bool ends_same_row = line_break == '\n' && sheet->last_break == '\r' && !sheet->cell_count;
    sheet->last_break = line_break;
    if (sheet->status != STATUS_OK || ends_same_row)
        return;
    Arena *arena = sheet->reader->context->arena;
    ArenaMark mark = arena_mark(arena);
    sheet->status = take_row(sheet, line_break < 0);
    if (sheet->status == STATUS_OK)
        arena_release(arena, mark);
    sheet->cell_count = sheet->size = 0;
    sheet->row++;
}

/* Strict within quotes, where a slip would swallow rows; outside them, a quote is just text. */
static Status feed(Sheet *sheet, const char *text, size_t size)
{
    struct csv_parser *parser = &sheet->parser;
    while (size && sheet->status == STATUS_OK) {
        size_t slice = size < SLICE ? size : SLICE;
        size_t taken = csv_parse(parser, text, slice, keep_cell, end_row, sheet);
        if (sheet->status != STATUS_OK)
            break;
        if (taken < slice && (parser->quoted || csv_error(parser) != CSV_EPARSE))
            return refuse_row(sheet->reader->context, STATUS_INVALID, sheet->row, NULL,
                              "cell %zu goes on after its closing quote; a quote within quotes "
                              "must be doubled",
                              sheet->cell_count + 1);
        if (taken < slice) {
            int options = csv_get_opts(parser);
            csv_set_opts(parser, (unsigned char)(options & ~CSV_STRICT));
            csv_parse(parser, text + taken++, 1, keep_cell, end_row, sheet);
            csv_set_opts(parser, (unsigned char)options);
        }
        if (parser->entry_pos > IMPORT_LARGEST_ROW)
            return record_refuse_too_large(sheet->reader->context, sheet->row);
        text += taken;
        size -= taken;
    }
    return sheet->status;
}

static Status read_rows(Sheet *sheet, const char *header)
{
    Decoder *decoder = sheet->reader->decoder;
    for (const char *text = header; decoder->size; text = decoder->text) {
        TRY(feed(sheet, text, strlen(text)));
        TRY(decoder_next(decoder));
    }
    if (csv_fini(&sheet->parser, keep_cell, end_row, sheet) != 0)
        return refuse_row(sheet->reader->context, STATUS_INVALID, sheet->row, NULL,
                          "cell %zu has no closing quote; the file may be cut short",
                          sheet->cell_count + 1);
    return sheet->status;
}

typedef struct Header {
    const char *start;
    int64_t row;
    unsigned char separator;
    bool has_name;
    bool has_credential;
} Header;

/* Quotes are passed over: no name that matters here has a separator in it. */
static Header try_header(Arena *arena, const char *line, size_t length, unsigned char separator)
{
    Header header = {.start = line, .separator = separator};
    ArenaMark mark = arena_mark(arena);
    List cells = text_split(arena, arena_copy(arena, line, length),
                            (const char[]){(char)separator, '"', '\0'});
    LIST_EACH (char *, cell, cells) {
        Column column = column_named(*cell);
        header.has_name = header.has_name || column == COLUMN_NAME;
        header.has_credential = header.has_credential || column_is_credential(column);
    }
    arena_release(arena, mark);
    return header;
}

/* The separator that the line has most of, outside quotes. */
static unsigned char likely_separator(const char *line, size_t length)
{
    static const char separators[] = ",;\t|";
    size_t counts[sizeof separators] = {0};
    size_t best = 0;
    bool is_quoted = false;
    for (size_t i = 0; i < length; i++) {
        is_quoted ^= line[i] == '"';
        const char *found = is_quoted ? NULL : strchr(separators, line[i]);
        if (found && ++counts[found - separators] > counts[best])
            best = (size_t)(found - separators);
    }
    return (unsigned char)separators[best];
}

static Status refuse_headless(Context *context, const Header *nearest)
{
    if (!nearest->start)
        return refuse(context, STATUS_INVALID, NULL,
                      "no header row was found: the file must be JSON, or a table whose first row "
                      "names the columns name and either secret or hash, separated by commas, "
                      "semicolons or tabs");
    return refuse_row(context, STATUS_INVALID, nearest->row, NULL, "the header has no column %s",
                      nearest->has_name ? "secret or hash" : "name");
}

static Status find_header(Reader *reader, Header *header)
{
    Context *context = reader->context;
    Header nearest = {0};
    int titles = 0;
    const char *line = reader->decoder->text;
    for (int64_t row = 1; *line && titles <= MOST_TITLE_ROWS; row++) {
        size_t length = strcspn(line, "\r\n");
        const char *first = line + strspn(line, " \t");
        if (text_starts_with(first, "{\"") || (length == 1 && *line == '[') ||
            text_starts_with(first, "[{"))
            return refuse(context, STATUS_INVALID, NULL,
                          "JSON starts on line %" PRId64 "; remove what stands above it", row);
        *header = try_header(context->arena, line, length, likely_separator(line, length));
        header->row = row;
        if (header->has_name && header->has_credential) {
            if (titles)
                note_tell(context, reader->options, NOTE_WARNING,
                          "row %" PRId64 " is the header; what stands above it is not imported",
                          row);
            return STATUS_OK;
        }
        if (!nearest.start && (header->has_name || header->has_credential))
            nearest = *header;
        titles += strspn(line, ",;|\" \t") < length && !text_starts_with(line, "sep=");
        line += length;
        line += text_starts_with(line, "\r\n") ? 2 : *line != '\0';
    }
    return refuse_headless(context, &nearest);
}

Status read_csv_records(Reader *reader)
{
    Header header = {.start = reader->decoder->text};
    TRY(find_header(reader, &header));
    Sheet *sheet = arena_alloc(reader->lasting, sizeof *sheet);
    sheet->reader = reader;
    sheet->row = header.row;
    struct csv_parser *parser = &sheet->parser;
    csv_init(parser, CSV_STRICT | CSV_STRICT_FINI | CSV_REPALL_NL);
    csv_set_delim(parser, header.separator);
    /* One block that never moves, so that no copy of a secret escapes the wiping. */
    csv_set_blk_size(parser, IMPORT_LARGEST_ROW + 2 * SLICE);
    Status status = read_rows(sheet, header.start);
    if (parser->entry_buf)
        sodium_memzero(parser->entry_buf, parser->entry_size);
    csv_free(parser);
    return status;
}
