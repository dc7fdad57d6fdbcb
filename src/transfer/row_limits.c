#include "transfer/row_limits.h"

#include "base/json_build.h"
#include "base/json_text.h"
#include "base/text.h"
#include "transfer/cells.h"
#include "transfer/row_field.h"

#include <string.h>

enum {
    UNSET = -1
};

/* Unkey lists named limits. Those without autoApply hold only when a check asks for them. */
static Status unpack_rate_list(Record *record)
{
    json_t *list = record->cells[COLUMN_RATE_LIST];
    const char *text = json_string_value(list);
    if ((text && json_parse(record->context->arena, text, strlen(text), &list)) ||
        !json_is_array(list))
        return record_refuse(record, COLUMN_RATE_LIST, "must be a JSON array");
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_t *entry = json_array_get(list, i);
        if (!json_is_true(json_object_get(entry, "autoApply")))
            continue;
        if (record->cells[COLUMN_RATE_LIMIT])
            return record_refuse(record, COLUMN_RATE_LIST,
                                 "a key can have one rate limit, and this one has several");
        record->cells[COLUMN_RATE_LIMIT] = json_object_get(entry, "limit");
        record->cells[COLUMN_RATE_MILLIS] = json_object_get(entry, "duration");
        record->labels[COLUMN_RATE_LIMIT] = record->labels[COLUMN_RATE_LIST];
        record->labels[COLUMN_RATE_MILLIS] = record->labels[COLUMN_RATE_LIST];
    }
    return STATUS_OK;
}

static Status read_rate_limit(const Record *record, Key *key)
{
    bool is_enabled = true;
    int64_t limit = UNSET;
    int64_t seconds = UNSET;
    int64_t millis = UNSET;
    TRY(cell_bool(record, COLUMN_RATE_ENABLED, &is_enabled));
    TRY(cell_number(record, COLUMN_RATE_LIMIT, &limit));
    TRY(cell_number(record, COLUMN_RATE_SECONDS, &seconds));
    TRY(cell_number(record, COLUMN_RATE_MILLIS, &millis));
    if (!is_enabled || limit == UNSET)
        return STATUS_OK;
    TRY(row_set_field(record, COLUMN_RATE_LIMIT, "rateLimit",
                      OBJECT({"limit", json_integer(limit)}), key));
    Column window = seconds == UNSET ? COLUMN_RATE_MILLIS : COLUMN_RATE_SECONDS;
    if (seconds == UNSET && millis == UNSET)
        return STATUS_OK;
    if (seconds == UNSET && millis % SECOND)
        return record_refuse(record, window, "must be a whole number of seconds, in milliseconds");
    json_int_t length = seconds == UNSET ? millis / SECOND : seconds;
    return row_set_field(record, window, "rateLimit",
                         OBJECT({"windowSeconds", json_integer(length)}), key);
}

/* Unkey names a day of the month, or none for every day. better-auth counts milliseconds. */
static Status read_refill_interval(const Record *record, const char **interval)
{
    *interval = cell_text(record, COLUMN_REFILL_INTERVAL);
    if (!*interval && record->labels[COLUMN_REFILL_DAY])
        *interval = refill_names[record->cells[COLUMN_REFILL_DAY] ? REFILL_MONTHLY : REFILL_DAILY];
    if (!*interval)
        return record_refuse(record, COLUMN_REFILL_AMOUNT, "needs an interval: daily or monthly");
    if (text_index(refill_names, *interval) >= 0)
        return STATUS_OK;
    int64_t millis = 0;
    if (cell_number(record, COLUMN_REFILL_INTERVAL, &millis) != STATUS_OK ||
        (millis != DAY && (millis < 28 * DAY || millis > 31 * DAY)))
        return record_refuse(record, COLUMN_REFILL_INTERVAL,
                             "must be daily or monthly, or a day or a month in milliseconds");
    *interval = refill_names[millis == DAY ? REFILL_DAILY : REFILL_MONTHLY];
    return STATUS_OK;
}

static Status read_credits(const Record *record, Key *key)
{
    int64_t remaining = UNSET;
    int64_t amount = 0;
    TRY(cell_number(record, COLUMN_CREDITS, &remaining));
    TRY(cell_number(record, COLUMN_REFILL_AMOUNT, &amount));
    if (remaining != UNSET)
        TRY(row_set_field(record, COLUMN_CREDITS, "credits", json_integer(remaining), key));
    if (!amount)
        return STATUS_OK;
    const char *interval = NULL;
    TRY(read_refill_interval(record, &interval));
    json_t *refill = OBJECT({"amount", json_integer(amount)}, {"interval", json_string(interval)});
    return row_set_field(record, COLUMN_REFILL_AMOUNT, "credits", OBJECT({"refill", refill}), key);
}

Status row_read_limits(const Record *record, Key *key)
{
    Record unpacked = *record;
    if (record->cells[COLUMN_RATE_LIST])
        TRY(unpack_rate_list(&unpacked));
    TRY(read_rate_limit(&unpacked, key));
    return read_credits(record, key);
}
