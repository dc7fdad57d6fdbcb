#include "store/sql.h"

#include "base/text.h"
#include "base/timestamp.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

const char *const store_part_names[] = {
    [PART_KEYS] = "keys", [PART_LEDGER] = "ledger", [PART_ACTIVITY] = "activity", NULL};

Store *store_new(const Settings *settings, Arena *arena)
{
    Store *store = malloc(sizeof *store);
    if (!store)
        abort();
    bool has_url = !text_is_empty(settings->database_url);
    *store = (Store){.settings = settings,
                     .arena = arena,
                     .engine = has_url ? &postgres_engine : &sqlite_engine,
                     .counter_file = -1};
    return store;
}

static StorePart slot_of(const Store *store, StorePart part)
{
    return store->engine->has_one_connection ? PART_KEYS : part;
}

static void disconnect(Store *store, StorePart slot)
{
    if (store->connections[slot])
        store->engine->close(store, store->connections[slot]);
    store->connections[slot] = NULL;
    store->failed[slot] = false;
    for (StorePart part = 0; part < PART_COUNT; part++)
        if (slot_of(store, part) == slot)
            store->migrated[part] = false;
}

void store_free(Store *store)
{
    for (StorePart slot = 0; slot < PART_COUNT; slot++)
        disconnect(store, slot);
    if (store->counter_file >= 0)
        close(store->counter_file);
    free(store);
}

void store_set_short_lived(Store *store)
{
    store->is_short_lived = store->has_waiting_client = true;
}

void store_set_client_waiting(Store *store)
{
    store->has_waiting_client = true;
}

void store_refresh(Store *store)
{
    if (store->shedding_until && clock_steady_micros() >= store->shedding_until)
        store->shedding_until = 0;
    for (StorePart slot = 0; slot < PART_COUNT; slot++)
        if (store->connections[slot] &&
            (store->failed[slot] || store->engine->is_stale(store->connections[slot])))
            disconnect(store, slot);
}

Status store_fail(Store *store, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(store->error, sizeof store->error, format, arguments);
    va_end(arguments);
    return STATUS_UNAVAILABLE;
}

const char *store_error(const Store *store)
{
    return store->error;
}

Status store_watch(Store *store, StorePart part, Status status)
{
    if (status == STATUS_UNAVAILABLE)
        store->failed[slot_of(store, part)] = true;
    return status;
}

bool store_should_repeat(Store *store, StorePart part, Status status)
{
    if (status != STATUS_UNAVAILABLE || !store->may_repeat)
        return false;
    disconnect(store, slot_of(store, part));
    return true;
}

Status store_connection(Store *store, StorePart part, Connection **connection)
{
    /* A repeated call goes on with the time that is left. */
    if (!store->may_repeat)
        store->waiting_since = 0;
    store->may_repeat = false;
    if (store->shedding_until)
        return STATUS_UNAVAILABLE;
    StorePart slot = slot_of(store, part);
    if (!store->connections[slot]) {
        TRY(store->engine->open(store, slot, &store->connections[slot]));
        store->failed[slot] = false;
    }
    *connection = store->connections[slot];
    /* All parts of a connection at once: later, it may be in the middle of a transaction. */
    for (StorePart each = 0; each < PART_COUNT; each++) {
        if (store->migrated[each] || slot_of(store, each) != slot)
            continue;
        Status status = schema_migrate(store, *connection, each);
        store->may_repeat = false;
        TRY(store_watch(store, each, status));
        store->migrated[each] = true;
    }
    return STATUS_OK;
}

Status store_connect(Store *store, StorePart part)
{
    Connection *connection = NULL;
    return store_connection(store, part, &connection);
}

static Status begin_once(Store *store, StorePart part)
{
    Connection *connection = NULL;
    TRY(store_connection(store, part, &connection));
    return store_watch(store, part, store->engine->begin(store, connection, part != PART_ACTIVITY));
}

Status store_begin(Store *store, StorePart part)
{
    Status status = begin_once(store, part);
    if (store_should_repeat(store, part, status))
        status = begin_once(store, part);
    if (status == STATUS_OK && part != PART_ACTIVITY)
        store->is_changing = true;
    return status;
}

Status store_finish(Store *store, StorePart part, Status outcome)
{
    Connection *connection = store->connections[slot_of(store, part)];
    store->waiting_since = 0;
    store->is_changing = false;
    if (outcome == STATUS_OK)
        outcome = store_watch(store, part, store->engine->run_script(store, connection, "COMMIT"));
    if (outcome == STATUS_OK)
        return STATUS_OK;
    /* The engine may have rolled back by itself; its first complaint is the one to keep. */
    const char *cause = arena_strdup(store->arena, store->error);
    store_watch(store, part, store->engine->run_script(store, connection, "ROLLBACK"));
    store_fail(store, "%s", cause);
    return outcome;
}

Status store_property_get(Store *store, const char *name, const char **value)
{
    return sql_one(store, PART_KEYS, "SELECT value FROM properties WHERE name = $1",
                   VALUES(as_text(name)), row_read_text, value);
}

Status store_property_set(Store *store, const char *name, const char *value)
{
    return sql_run(store, PART_KEYS,
                   "INSERT INTO properties (name, value) VALUES ($1, $2)"
                   " ON CONFLICT (name) DO UPDATE SET value = excluded.value",
                   VALUES(as_text(name), as_text(value)));
}
