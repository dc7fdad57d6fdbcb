/* What an SQL engine must provide. Private to src/store.
 *
 * Statements are string literals in the SQL that SQLite and PostgreSQL share, with parameters
 * $1, $2... An engine prepares each once, and knows it again by its address. */
#pragma once

#include "base/asset.h"
#include "store/store.h"

typedef struct Connection Connection;

/* A NULL keeps its type, so that "$1 IS NULL" can be prepared. */
typedef struct Value {
    enum {
        VALUE_INT,
        VALUE_TEXT
    } type;
    bool is_null;
    int64_t number;
    const char *text;
} Value;

typedef struct Values {
    const Value *items;
    size_t count;
} Values;

/* The current row of a result, read from left to right. */
typedef struct Row {
    Store *store;
    void *result; /* the engine's own */
    int column;
} Row;

typedef void (*RowVisitor)(Row *row, void *context);

typedef struct Statement {
    const char *sql;
    Values values;
    RowVisitor visit; /* may be NULL; must not use the store */
    void *context;
    int64_t changed; /* set by the engine: rows inserted, updated or deleted */
} Statement;

typedef struct Engine {
    const char *name;          /* also the folder of its schema files */
    bool has_one_connection;   /* for all parts */
    bool counts_in_sql;        /* rate limits are rows, since the machines share no file */
    const char *log_bytes_sql; /* answers store_log_bytes */

    Status (*open)(Store *store, StorePart part, Connection **connection);
    void (*close)(Store *store, Connection *connection);
    /* Whether it should be replaced before the next request. */
    bool (*is_stale)(Connection *connection);

    Status (*execute)(Store *store, Connection *connection, Statement *statement);
    /* Several statements without parameters. */
    Status (*run_script)(Store *store, Connection *connection, const char *sql);
    /* Optional: a faster way to add many rows to `target`, which reads "table (a, b)". */
    Status (*copy_rows)(Store *store, Connection *connection, const char *target, Values values,
                        size_t columns);
    /* NULL for an SQL NULL. Valid until the next row. */
    const char *(*column_text)(void *result, int column, size_t *size);
    /* 0 for an SQL NULL. */
    int64_t (*column_int)(void *result, int column);

    /* `exclusive` asks for the one-at-a-time transaction that store_begin describes. */
    Status (*begin)(Store *store, Connection *connection, bool exclusive);
    Status (*read_version)(Store *store, Connection *connection, StorePart part, int *version);
    Status (*write_version)(Store *store, Connection *connection, StorePart part, int version);
} Engine;

extern const Engine sqlite_engine;
/* <engine>/<part>-<NNN>.sql, from src/store/schema. */
extern const Asset schema_assets[];

struct Store {
    const Settings *settings;
    Arena *arena;
    const Engine *engine;
    Connection *connections[PART_COUNT];
    bool migrated[PART_COUNT];
    bool failed[PART_COUNT];
    bool brief;
    int counter_file; /* -1 until it is needed */
    char error[512];
};

/* Notes the cause for store_error, and returns STATUS_UNAVAILABLE. */
Status store_fail(Store *store, const char *format, ...) PRINTF_LIKE(2);
/* The open, migrated connection of a part. */
MUST_CHECK Status store_connection(Store *store, StorePart part, Connection **connection);
/* Passes `status` on, and has store_refresh replace the connection if it was a failure. */
Status store_watch(Store *store, StorePart part, Status status);

/* The newest version of a part's schema that this build knows. */
int schema_latest(const Engine *engine, StorePart part);
/* Brings a part up to that version, and refuses a newer one. */
MUST_CHECK Status schema_migrate(Store *store, Connection *connection, StorePart part);
