#include "store/postgres/postgres_deadline.h"

#include "base/text.h"

int postgres_time_left(Store *store)
{
    int64_t now = clock_steady_micros();
    if (!store->waiting_since)
        store->waiting_since = now;
    Millis left = SERVER_WAIT - (now - store->waiting_since) / 1000;
    return left > 0 ? (int)left : 0;
}

Status postgres_fail(Store *store, const char *message)
{
    Buffer line = {.arena = store->arena};
    List parts = text_split(store->arena, message, "\n");
    LIST_EACH (char *, part, parts)
        buffer_format(&line, "%s%s", line.size ? "; " : "", *part);
    return store_fail(store, "PostgreSQL: %s", buffer_text(&line));
}

Status postgres_give_up(Store *store, const char *message)
{
    store->shedding_until = clock_steady_micros() + SHEDDING_TIME * 1000;
    return postgres_fail(store, message);
}
