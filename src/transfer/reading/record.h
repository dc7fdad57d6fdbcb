/* A row of a CSV or JSON file, sorted into known columns but not yet understood.
 * Private to src/transfer. */
#pragma once

#include "transfer/reading/columns.h"
#include "transfer/reading/decoder.h"

#include <jansson.h>

typedef struct Record {
    Context *context;
    const ImportOptions *options;
    int64_t number;
    bool encoding_is_guessed;
    json_t *cells[COLUMN_COUNT];      /* NULL where empty; text is trimmed */
    const char *labels[COLUMN_COUNT]; /* as the file spells them; NULL for a column it lacks */
} Record;

typedef struct Reader Reader;

struct Reader {
    Context *context;
    const ImportOptions *options;
    Arena *lasting; /* the context's own arena is released after each row */
    Decoder *decoder;
    List ignored; /* char *: the names of columns that are not imported, fit for showing */
    /* Called for each row. `outcome` is that of filling the record. */
    Status (*take)(Reader *reader, const Record *record, Status outcome);
};

MUST_CHECK Status read_csv_records(Reader *reader);
MUST_CHECK Status read_json_records(Reader *reader);

Record record_new(const Reader *reader, int64_t number);
/* `column` is column_named(label). `value` may be NULL. */
MUST_CHECK Status record_add(Reader *reader, Record *record, Column column, const char *label,
                             json_t *value);
/* Refuses with the row and the column named. */
Status record_refuse(const Record *record, Column column, const char *format, ...) PRINTF_LIKE(3);
Status record_refuse_too_large(Context *context, int64_t number);

/* `position` counts from 1, and is 0 for a member of a JSON object. */
void reader_ignore_column(Reader *reader, const char *label, size_t position);
void reader_warn_of_ignored(const Reader *reader);
