#include "store/postgres/postgres_connect.h"

#include "base/text.h"
#include "store/postgres/postgres_deadline.h"

#include <poll.h>
#include <string.h>

enum {
    MOST_HOSTS = 8,
    MOST_OPTIONS = 80,
    HEAD_START = 400
};

/* libpq's keywords and values. Of two with one name, the later counts. */
typedef struct Options {
    const char *names[MOST_OPTIONS + 1];
    const char *values[MOST_OPTIONS + 1];
    size_t count;
} Options;

static const char *const per_host[] = {"host", "hostaddr", "port", NULL};

static void add_option(Options *options, const char *name, const char *value)
{
    if (options->count < MOST_OPTIONS) {
        options->names[options->count] = name;
        options->values[options->count++] = value;
    }
}

/* With a bare @ or / in the password, part of it would be taken for a host or a port, which
 * messages quote. For the same reason libpq's complaints about a URL are not passed on. */
static Status read_url(Store *store, Options *options)
{
    const char *url = store->settings->database_url;
    const char *rest = strstr(url, "://") + strlen("://");
    const char *last_at = strrchr(rest, '@');
    PQconninfoOption *parsed =
        !last_at || last_at == strpbrk(rest, "@/") ? pq.conninfoParse(url, NULL) : NULL;
    if (!parsed)
        return store_fail(store, "the database URL is malformed. Its form is postgresql://USER:"
                                 "PASSWORD@HOST:PORT/DATABASE?OPTION=VALUE, with any @ / %% or & "
                                 "inside a part percent-encoded");
    add_option(options, "fallback_application_name", "keyward");
    add_option(options, "keepalives_idle", "10");
    add_option(options, "keepalives_interval", "5");
    add_option(options, "keepalives_count", "3");
    for (const PQconninfoOption *option = parsed; option->keyword; option++)
        if (option->val)
            add_option(options, arena_strdup(store->arena, option->keyword),
                       arena_strdup(store->arena, option->val));
    pq.conninfoFree(parsed);
    add_option(options, "client_encoding", "UTF8");
    /* Whatever the URL says: a standby may not have heard of a revocation yet. */
    add_option(options, "target_session_attrs", "read-write");
    return STATUS_OK;
}

static size_t count_hosts(const Options *options)
{
    size_t most = 1;
    for (size_t i = 0; i < options->count; i++) {
        size_t count = 1;
        for (const char *at = options->values[i]; *at; at++)
            count += *at == ',';
        if (text_starts_with(options->names[i], "host") && count > most)
            most = count;
    }
    return most;
}

/* The item of a list with commas, or its last: one port may serve for all hosts. */
static const char *item_of(Arena *arena, const char *list, size_t index)
{
    for (const char *comma; index && (comma = strchr(list, ',')); index--)
        list = comma + 1;
    return arena_copy(arena, list, strcspn(list, ","));
}

static void ignore_notice(void *context, const char *message)
{
    (void)context;
    (void)message;
}

typedef struct Race {
    PGconn *links[MOST_HOSTS]; /* NULL once an attempt has failed */
    struct pollfd sockets[MOST_HOSTS];
    size_t started;
    size_t running;
    Buffer complaints;
} Race;

/* Notes what an attempt waits for, or why it failed. */
static void follow(Race *race, size_t host, PostgresPollingStatusType state)
{
    PGconn *link = race->links[host];
    if (state != PGRES_POLLING_FAILED) {
        race->sockets[host] = (struct pollfd){
            .fd = pq.socket(link), .events = state == PGRES_POLLING_READING ? POLLIN : POLLOUT};
        return;
    }
    buffer_add_text(&race->complaints, pq.errorMessage(link));
    pq.finish(link);
    race->links[host] = NULL;
    race->sockets[host].fd = -1;
    race->running--;
}

static void start_next(Store *store, Race *race, Options options)
{
    size_t host = race->started++;
    for (size_t i = 0; i < options.count; i++)
        if (text_index(per_host, options.names[i]) >= 0)
            options.values[i] = item_of(store->arena, options.values[i], host);
    PGconn *link = race->links[host] = pq.connectStartParams(options.names, options.values, 0);
    pq.setNoticeProcessor(link, ignore_notice, NULL);
    race->running++;
    follow(race, host,
           pq.status(link) == CONNECTION_BAD ? PGRES_POLLING_FAILED : PGRES_POLLING_WRITING);
}

/* Takes each attempt a step further. Returns the first that is complete, or NULL. */
static PGconn *advance(Race *race)
{
    for (size_t host = 0; host < race->started; host++) {
        PGconn *link = race->links[host];
        if (!link || !race->sockets[host].revents)
            continue;
        PostgresPollingStatusType state = pq.connectPoll(link);
        if (state == PGRES_POLLING_OK) {
            race->links[host] = NULL;
            return link;
        }
        follow(race, host, state);
    }
    return NULL;
}

static PGconn *run_race(Store *store, Race *race, const Options *options, size_t hosts)
{
    PGconn *winner = NULL;
    for (int left; !winner && (left = postgres_time_left(store));) {
        bool has_more = race->started < hosts;
        if (!has_more && !race->running)
            break;
        int wait = has_more && left > HEAD_START ? HEAD_START : left;
        int ready = race->running ? poll(race->sockets, race->started, wait) : 0;
        if (ready > 0)
            winner = advance(race);
        else if (ready == 0 && has_more)
            start_next(store, race, *options);
    }
    return winner;
}

Status postgres_connect(Store *store, PGconn **link)
{
    Options options = {0};
    TRY(libpq_load(store));
    TRY(read_url(store, &options));
    size_t hosts = count_hosts(&options);
    if (hosts > MOST_HOSTS)
        return store_fail(store, "the database URL may name at most %d hosts", MOST_HOSTS);

    Race race = {.complaints = {.arena = store->arena}};
    *link = run_race(store, &race, &options, hosts);
    for (size_t host = 0; host < race.started; host++) {
        if (!race.links[host])
            continue;
        buffer_format(&race.complaints, "%s, port %s, does not answer\n", pq.host(race.links[host]),
                      pq.port(race.links[host]));
        pq.finish(race.links[host]);
    }
    if (*link)
        return STATUS_OK;
    /* A failure that was slow in coming holds up a queue as much as a silence does. */
    bool was_slow = postgres_time_left(store) < SERVER_WAIT - HEAD_START;
    return (was_slow ? postgres_give_up : postgres_fail)(store, buffer_text(&race.complaints));
}

bool postgres_is_alive(Store *store, PGconn *link)
{
    Options options = {0};
    if (read_url(store, &options) != STATUS_OK)
        return false;
    const char *own[] = {pq.host(link), pq.hostaddr(link), pq.port(link)};
    for (size_t i = 0; i < COUNT(own); i++) {
        for (size_t given = 0; given < options.count; given++)
            if (text_equal(options.names[given], per_host[i]))
                options.values[given] = NULL;
        add_option(&options, per_host[i], own[i]);
    }
    add_option(&options, "connect_timeout", "4");
    return pq.pingParams(options.names, options.values, 0) != PQPING_NO_RESPONSE;
}
