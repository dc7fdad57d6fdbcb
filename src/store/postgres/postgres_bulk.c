#include "store/postgres/postgres_bulk.h"

#include "base/text.h"
#include "store/postgres/postgres_exchange.h"

#include <string.h>

/* COPY's text format. */
static void add_field(Store *store, Buffer *out, const Value *value)
{
    static const char special[] = "\\\t\n\r";
    if (value->is_null) {
        buffer_add_text(out, "\\N");
    } else if (value->type == VALUE_INT) {
        buffer_add_text(out, text_from_int(value->number, (char[INT_TEXT_SIZE]){0}));
    } else {
        const char *text = postgres_text(store, value->text);
        for (size_t plain; text[plain = strcspn(text, special)]; text += plain + 1) {
            buffer_add(out, text, plain);
            buffer_add_char(out, '\\');
            buffer_add_char(out, "\\tnr"[strchr(special, text[plain]) - special]);
        }
        buffer_add_text(out, text);
    }
}

static Status copy(Store *store, Connection *connection, const Bulk *bulk)
{
    PGconn *link = connection->link;
    const char *sql = arena_format(store->arena, "COPY %s FROM STDIN", bulk->target);
    TRY(postgres_await(store, connection, pq.sendQuery(link, sql), NULL));
    Value *row = arena_alloc(store->arena, bulk->width * sizeof *row);
    Buffer line = {.arena = store->arena};
    int sent = 1;
    for (size_t index = 0; sent > 0 && index < bulk->count; index++) {
        bulk->put_row(bulk->items, index, row);
        buffer_clear(&line);
        for (size_t column = 0; column < bulk->width; column++) {
            add_field(store, &line, &row[column]);
            buffer_add_char(&line, column + 1 < bulk->width ? '\t' : '\n');
        }
        sent = pq.putCopyData(link, line.bytes, (int)line.size);
    }
    return postgres_await(store, connection, sent > 0 ? pq.putCopyEnd(link, NULL) : sent, NULL);
}

static void add_element(Store *store, Buffer *array, const Value *value)
{
    if (value->type == VALUE_INT) {
        add_field(store, array, value);
        return;
    }
    buffer_add_char(array, '"');
    for (const char *at = postgres_text(store, value->text); *at; at++) {
        if (*at == '"' || *at == '\\')
            buffer_add_char(array, '\\');
        buffer_add_char(array, *at);
    }
    buffer_add_char(array, '"');
}

/* COPY cannot update, so these rows travel as one array for each column. They keep their order. */
static Status merge(Store *store, Connection *connection, const Bulk *bulk)
{
    Arena *arena = store->arena;
    Value *row = arena_alloc(arena, bulk->width * sizeof *row);
    Buffer *arrays = arena_alloc(arena, bulk->width * sizeof *arrays);
    for (size_t index = 0; index < bulk->count; index++) {
        bulk->put_row(bulk->items, index, row);
        for (size_t column = 0; column < bulk->width; column++) {
            arrays[column].arena = arena;
            buffer_add_char(&arrays[column], index ? ',' : '{');
            add_element(store, &arrays[column], &row[column]);
        }
    }
    const char **values = arena_alloc(arena, bulk->width * sizeof *values);
    Buffer sql = {.arena = arena};
    buffer_format(&sql, "INSERT INTO %s SELECT ", bulk->target);
    for (size_t column = 0; column < bulk->width; column++) {
        buffer_add_char(&arrays[column], '}');
        values[column] = arrays[column].bytes;
        buffer_format(&sql, "%sunnest($%zu::%s[])", column ? ", " : "", column + 1,
                      row[column].type == VALUE_INT ? "bigint" : "text");
    }
    buffer_add_text(&sql, bulk->on_conflict);
    int sent = pq.sendQueryParams(connection->link, sql.bytes, (int)bulk->width, NULL, values, NULL,
                                  NULL, 0);
    return postgres_await(store, connection, sent, NULL);
}

Status postgres_insert_many(Store *store, Connection *connection, const Bulk *bulk)
{
    if (connection->is_broken)
        return STATUS_UNAVAILABLE;
    ArenaMark mark = arena_mark(store->arena);
    Status status = (bulk->on_conflict ? merge : copy)(store, connection, bulk);
    arena_release(store->arena, mark);
    return status;
}
