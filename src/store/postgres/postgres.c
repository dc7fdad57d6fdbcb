/* The PostgreSQL engine: one connection for all parts, with statements prepared on first use. */
#include "store/postgres/postgres.h"

#include "base/text.h"
#include "store/data_folder.h"
#include "store/postgres/postgres_bulk.h"
#include "store/postgres/postgres_connect.h"
#include "store/postgres/postgres_deadline.h"
#include "store/postgres/postgres_exchange.h"
#include "store/sql.h"

#include <endian.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

enum {
    INT8_OID = 20,
    TEXT_OID = 25,
    BINARY = 1,
    STALE_CHECK_MICROS = 10000
};

/* A plan is kept, so one made while a table was small must still use its index. A node that hangs
 * in a transaction must lose its locks. A commit must be on disk, whatever the server's default. */
#define SESSION_SETTINGS                                                                           \
    "SET enable_seqscan = off; SET jit = off; SET plan_cache_mode = auto;"                         \
    "SET default_transaction_isolation = 'read committed';"                                        \
    "SET idle_in_transaction_session_timeout = '30s';"                                             \
    "SELECT set_config('synchronous_commit', 'on', false)"                                         \
    " WHERE current_setting('synchronous_commit') = 'off';"

/* These end before SERVER_WAIT does, so that a slow statement is told from a silent server. */
#define CLIENT_LOCK_WAIT " lock_timeout = '2500ms';"
#define CLIENT_LIMITS "SET statement_timeout = '3s'; SET" CLIENT_LOCK_WAIT
#define BACKGROUND_LIMITS "SET statement_timeout = 0; SET lock_timeout = '30s';"

/* The number is "keyward" in ASCII. What is read after the lock is current, since each statement
 * takes a new snapshot. */
#define BEGIN_CHANGE "BEGIN ISOLATION LEVEL READ COMMITTED;"
#define TAKE_LOCK "SELECT pg_advisory_xact_lock(30229394876363364);"

/* The log may lose its last moment in a crash, so it waits for no disk and no standby. */
#define BEGIN_LIGHT "BEGIN; SET LOCAL synchronous_commit = off"

/* After a loss the statement can be sent again if it changes nothing and starts afresh. */
static Status note_loss(Store *store, Connection *connection, bool is_repeatable, Status status)
{
    store->may_repeat = is_repeatable && connection->is_broken && !store->shedding_until;
    return status;
}

static bool is_idle(const Connection *connection)
{
    return !connection->is_broken && pq.transactionStatus(connection->link) == PQTRANS_IDLE;
}

static Status run_script(Store *store, Connection *connection, const char *sql)
{
    if (connection->is_broken)
        return STATUS_UNAVAILABLE;
    PGresult *result = NULL;
    TRY(postgres_await(store, connection, pq.sendQuery(connection->link, sql), &result));
    /* After a failed statement, COMMIT rolls back and reports no error. */
    bool was_undone = text_equal(sql, "COMMIT") && !text_equal(pq.cmdStatus(result), "COMMIT");
    pq.clear(result);
    return was_undone ? store_fail(store, "the transaction was rolled back after an error: %s",
                                   arena_strdup(store->arena, store->error))
                      : STATUS_OK;
}

static void close_connection(Store *store, Connection *connection)
{
    (void)store;
    pq.finish(connection->link);
    free(connection);
}

static Status configure(Store *store, Connection *connection)
{
    const char *encoding = pq.parameterStatus(connection->link, "server_encoding");
    if (!text_equal(encoding, "UTF8"))
        return store_fail(store, "PostgreSQL: the database's encoding must be UTF8, and is %s",
                          encoding ? encoding : "unknown");
    pq.setnonblocking(connection->link, 1);
    return run_script(store, connection,
                      store->has_waiting_client ? SESSION_SETTINGS CLIENT_LIMITS
                                                : SESSION_SETTINGS BACKGROUND_LIMITS);
}

static Status open_connection(Store *store, StorePart part, Connection **opened)
{
    (void)part;
    TRY(data_folder_create(store)); /* it still holds the count of dropped log rows */
    PGconn *link = NULL;
    TRY(postgres_connect(store, &link));
    Connection *connection = calloc(1, sizeof *connection);
    if (!connection)
        abort();
    connection->link = link;
    Status status = configure(store, connection);
    if (status == STATUS_OK)
        *opened = connection;
    else
        close_connection(store, connection);
    return status;
}

/* A server speaks unasked only to say goodbye. Under load, the next read notices that as well. */
static bool is_stale(Connection *connection)
{
    if (!is_idle(connection))
        return true;
    int64_t now = clock_steady_micros();
    if (now - connection->checked_at < STALE_CHECK_MICROS)
        return false;
    connection->checked_at = now;
    struct pollfd socket = {.fd = pq.socket(connection->link), .events = POLLIN};
    return poll(&socket, 1, 0) > 0;
}

typedef struct Parameters {
    int count;
    Oid types[MOST_PARAMETERS];
    const char *values[MOST_PARAMETERS];
    int sizes[MOST_PARAMETERS];
    int formats[MOST_PARAMETERS];
    uint64_t numbers[MOST_PARAMETERS];
} Parameters;

static void bind(Store *store, Values values, Parameters *parameters)
{
    if (values.count > MOST_PARAMETERS)
        abort();
    parameters->count = (int)values.count;
    for (size_t i = 0; i < values.count; i++) {
        const Value *value = &values.items[i];
        bool is_int = value->type == VALUE_INT;
        parameters->types[i] = is_int ? INT8_OID : TEXT_OID;
        parameters->formats[i] = is_int ? BINARY : 0;
        parameters->sizes[i] = sizeof(uint64_t); /* ignored for text */
        parameters->numbers[i] = htobe64((uint64_t)value->number);
        parameters->values[i] = value->is_null ? NULL
                                : is_int       ? (const char *)&parameters->numbers[i]
                                               : postgres_text(store, value->text);
    }
}

static Status send_prepared(Store *store, Connection *connection, const Statement *statement,
                            PGresult **result)
{
    Parameters parameters;
    bind(store, statement->values, &parameters);
    size_t slot = engine_statement_slot(connection->prepared, statement->sql);
    char room[INT_TEXT_SIZE];
    const char *name = text_from_int((int64_t)slot, room);
    if (!connection->prepared[slot]) {
        int sent = pq.sendPrepare(connection->link, name, statement->sql, parameters.count,
                                  parameters.types);
        TRY(postgres_await(store, connection, sent, NULL));
        connection->prepared[slot] = statement->sql;
    }
    int sent = pq.sendQueryPrepared(connection->link, name, parameters.count, parameters.values,
                                    parameters.sizes, parameters.formats, BINARY);
    return postgres_await(store, connection, sent, result);
}

typedef struct Cursor {
    PGresult *result;
    int row;
} Cursor;

static Status execute(Store *store, Connection *connection, Statement *statement)
{
    if (connection->is_broken)
        return STATUS_UNAVAILABLE;
    bool only_reads = text_starts_with(statement->sql, "SELECT ");
    bool is_repeatable = only_reads && is_idle(connection);
    Cursor cursor = {0};
    TRY(note_loss(store, connection, is_repeatable,
                  send_prepared(store, connection, statement, &cursor.result)));
    for (int count = pq.ntuples(cursor.result); statement->visit && cursor.row < count;
         cursor.row++)
        statement->visit(&(Row){.store = store, .result = &cursor}, statement->context);
    statement->changed = only_reads ? 0 : strtoll(pq.cmdTuples(cursor.result), NULL, 10);
    pq.clear(cursor.result);
    return STATUS_OK;
}

static const char *column_text(void *result, int column, size_t *size)
{
    const Cursor *cursor = result;
    *size = (size_t)pq.getlength(cursor->result, cursor->row, column);
    return !*size && pq.getisnull(cursor->result, cursor->row, column)
               ? NULL
               : pq.getvalue(cursor->result, cursor->row, column);
}

/* Big-endian and signed, of any width. A NUMERIC, as SUM gives, must be cast in the statement. */
static int64_t column_int(void *result, int column)
{
    size_t size = 0;
    const unsigned char *bytes = (const unsigned char *)column_text(result, column, &size);
    uint64_t number = size && bytes[0] & 0x80 ? UINT64_MAX : 0;
    for (size_t i = 0; i < size; i++)
        number = number << 8 | bytes[i];
    return (int64_t)number;
}

/* When one request has waited for the lock in vain, the writers queued behind it do not wait
 * again. Checks need no lock, so they are not shed. */
static Status begin_exclusive(Store *store, Connection *connection)
{
    bool is_contested =
        store->has_waiting_client && clock_steady_micros() < store->lock_contested_until;
    Status status = run_script(store, connection,
                               is_contested ? BEGIN_CHANGE "SET LOCAL lock_timeout = 1;" TAKE_LOCK
                                                           "SET LOCAL" CLIENT_LOCK_WAIT
                                            : BEGIN_CHANGE TAKE_LOCK);
    if (status == STATUS_OK || connection->is_broken)
        return status;
    if (!is_contested)
        store->lock_contested_until = store->shedding_until;
    store->shedding_until = 0;
    return status;
}

static Status begin(Store *store, Connection *connection, bool exclusive)
{
    if (connection->is_broken)
        return STATUS_UNAVAILABLE;
    if (!is_idle(connection))
        return store_fail(store, "PostgreSQL: a transaction is open already");
    Status status =
        exclusive ? begin_exclusive(store, connection) : run_script(store, connection, BEGIN_LIGHT);
    if (status != STATUS_OK && !connection->is_broken) {
        engine_roll_back(store, connection);
        return store_fail(store, "%s%s", arena_strdup(store->arena, store->error),
                          exclusive ? " (waiting for another writer)" : "");
    }
    return note_loss(store, connection, true, status);
}

/* The catalog is read by a query, not through a cache, to see what a node that held the lock
 * a moment ago has made. */
static Status read_version(Store *store, Connection *connection, StorePart part, int *version)
{
    int64_t number = 0;
    if (!connection->has_version_table) {
        TRY(execute(store, connection,
                    &(Statement){.sql = "SELECT 1 FROM pg_class, pg_namespace n"
                                        " WHERE relname = 'keyward_versions' AND relnamespace ="
                                        " n.oid AND nspname = ANY (current_schemas(false))",
                                 .visit = row_read_int,
                                 .context = &number}));
        connection->has_version_table = number;
        number = 0;
    }
    if (connection->has_version_table)
        TRY(execute(store, connection,
                    &(Statement){.sql = "SELECT version FROM keyward_versions WHERE part = $1",
                                 .values = VALUES(as_text(store_part_names[part])),
                                 .visit = row_read_int,
                                 .context = &number}));
    *version = (int)number;
    return STATUS_OK;
}

static Status write_version(Store *store, Connection *connection, StorePart part, int version)
{
    return execute(
        store, connection,
        &(Statement){.sql = "INSERT INTO keyward_versions VALUES ($1, $2)"
                            " ON CONFLICT (part) DO UPDATE SET version = $2",
                     .values = VALUES(as_text(store_part_names[part]), as_int(version))});
}

const Engine postgres_engine = {
    .name = "postgres",
    .has_one_connection = true,
    .counts_in_sql = true,
    /* Folds the notes into one as it adds them up. */
    .log_bytes_sql = "WITH notes AS (DELETE FROM api_log_growth RETURNING bytes)"
                     " INSERT INTO api_log_growth SELECT COALESCE(SUM(bytes), 0) FROM notes"
                     " RETURNING bytes",
    .open = open_connection,
    .close = close_connection,
    .is_stale = is_stale,
    .execute = execute,
    .run_script = run_script,
    .insert_many = postgres_insert_many,
    .column_text = column_text,
    .column_int = column_int,
    .begin = begin,
    .read_version = read_version,
    .write_version = write_version,
};
