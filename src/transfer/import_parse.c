#include "transfer/import_parse.h"

#include "base/text.h"
#include "transfer/reading/notes.h"
#include "transfer/row.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

typedef struct Parse {
    Reader reader; /* first, so that its callback finds the rest */
    ImportVisitor visit;
    void *target;
    ImportReport *report;
    Status first_fault;
} Parse;

static Status visit_record(Parse *parse, const Record *record)
{
    ImportRow row;
    TRY(row_read(record, &row));
    if (parse->visit)
        TRY(parse->visit(parse->target, &row));
    parse->report->keys++;
    parse->report->keys_by_status[key_status(&row.key, record->context->now)]++;
    note_progress(record->context, record->options, "checked", parse->report->keys);
    return STATUS_OK;
}

static Status take_record(Reader *reader, const Record *record, Status outcome)
{
    Parse *parse = (Parse *)reader;
    Context *context = reader->context;
    if (parse->report->keys == IMPORT_MOST_ROWS)
        return refuse(context, STATUS_TOO_LARGE, NULL,
                      "the file has more than %d rows; split it, and import each part",
                      IMPORT_MOST_ROWS);
    if (outcome == STATUS_OK)
        outcome = visit_record(parse, record);
    if (outcome == STATUS_OK || outcome == STATUS_UNAVAILABLE)
        return outcome;
    note_tell(context, reader->options, NOTE_FAULT, "%s", problem_message(context, outcome));
    context->problem = (Problem){0};
    if (!parse->report->faults++)
        parse->first_fault = outcome;
    return parse->report->faults < IMPORT_MOST_FAULTS
               ? STATUS_OK
               : refuse(context, parse->first_fault, NULL, "stopped after %d rows with faults",
                        IMPORT_MOST_FAULTS);
}

/* A table's title may start with a bracket too, but then a word follows. */
static bool is_json(const char *text)
{
    text += strspn(text, TEXT_SPACE "\xEF\xBB\xBF");
    return *text == '{' || (*text == '[' && !isalpha((unsigned char)text[1]));
}

static Status read_all(Parse *parse, ImportSource source)
{
    Reader *reader = &parse->reader;
    Context *context = reader->context;
    TRY(decoder_open(reader->decoder, context, source, reader->options));
    if (!reader->decoder->size)
        return refuse(context, STATUS_INVALID, NULL, "the file is empty");
    TRY(is_json(reader->decoder->text) ? read_json_records(reader) : read_csv_records(reader));
    int64_t faults = parse->report->faults;
    if (faults)
        return refuse(context, parse->first_fault, NULL, "%" PRId64 " %s", faults,
                      faults == 1 ? "row has a fault" : "rows have faults");
    return parse->report->keys ? STATUS_OK
                               : refuse(context, STATUS_INVALID, NULL, "the file holds no keys");
}

Status import_parse(Context *context, ImportSource source, const ImportOptions *options,
                    ImportVisitor visit, void *target, ImportReport *report)
{
    Arena lasting = {0};
    Parse parse = {.reader = {.context = context,
                              .options = options,
                              .lasting = &lasting,
                              .decoder = arena_alloc(&lasting, sizeof(Decoder)),
                              .take = take_record},
                   .visit = visit,
                   .target = target,
                   .report = report};
    *report = (ImportReport){0};
    Status status = read_all(&parse, source);
    reader_warn_of_ignored(&parse.reader);
    decoder_close(parse.reader.decoder);
    arena_free(&lasting);
    return status;
}
