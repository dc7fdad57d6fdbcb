#include "transfer/row_limits.h"

#include "base/json_build.h"
#include "base/json_text.h"
#include "base/text.h"
#include "transfer/reading/cells.h"
#include "transfer/reading/notes.h"
#include "transfer/row_field.h"

#include <string.h>

enum {
    UNSET = -1
};

static bool is_unkeys_limit(json_t *entry)
{
    return json_object_get(entry, "duration") || json_object_get(entry, "autoApply");
}

/* A window that is no whole number of seconds stays a fraction, which the core refuses. */
static json_t *translate_unkeys_limit(json_t *entry, bool is_automatic)
{
    json_int_t millis = json_integer_value(json_object_get(entry, "duration"));
    json_t *limit = OBJECT({"automatic", json_boolean(is_automatic)},
                           {"windowSeconds", millis % SECOND ? json_real((double)millis / SECOND)
                                                             : json_integer(millis / SECOND)});
    json_object_set(limit, "name", json_object_get(entry, "name"));
    json_object_set(limit, "limit", json_object_get(entry, "limit"));
    return limit;
}

/* The first with autoApply becomes the key's rateLimit. One without it binds only a check that
 * names it, so the row does not fail if Keyward cannot keep it. */
static void add_unkeys_limit(Record *record, json_t *entry, json_t *limits)
{
    Context *context = record->context;
    bool is_automatic = json_is_true(json_object_get(entry, "autoApply"));
    if (is_automatic && !record->cells[COLUMN_RATE_LIMIT]) {
        record->cells[COLUMN_RATE_LIMIT] = json_object_get(entry, "limit");
        record->cells[COLUMN_RATE_MILLIS] = json_object_get(entry, "duration");
        record->labels[COLUMN_RATE_LIMIT] = record->labels[COLUMN_RATE_LIST];
        record->labels[COLUMN_RATE_MILLIS] = record->labels[COLUMN_RATE_LIST];
        return;
    }
    json_t *limit = translate_unkeys_limit(entry, is_automatic);
    if (is_automatic || row_set_field(record, COLUMN_RATE_LIST, "rateLimits", ARRAY(limit),
                                      &(Key){0}) == STATUS_OK) {
        json_array_append(limits, limit);
        return;
    }
    note_tell(context, record->options, NOTE_WARNING,
              "%s; that limit has no autoApply, and is left out", context->problem.message);
    context->problem = (Problem){0};
}

/* The two systems' columns differ only in case, so each entry is known by its members. */
static Status read_named_limits(Record *record, Key *key)
{
    json_t *list = record->cells[COLUMN_RATE_LIST];
    const char *text = json_string_value(list);
    if ((text && json_parse(record->context->arena, text, strlen(text), &list)) ||
        !json_is_array(list))
        return record_refuse(record, COLUMN_RATE_LIST, "must be a JSON array");
    json_t *limits = json_array();
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_t *entry = json_array_get(list, i);
        if (is_unkeys_limit(entry))
            add_unkeys_limit(record, entry, limits);
        else
            json_array_append(limits, entry);
    }
    return row_set_field(record, COLUMN_RATE_LIST, "rateLimits", limits, key);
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

static const char *interval_lasting(int64_t millis)
{
    if (millis >= 28 * DAY && millis <= 31 * DAY)
        return refill_names[REFILL_MONTHLY];
    return millis == HOUR      ? refill_names[REFILL_HOURLY]
           : millis == DAY     ? refill_names[REFILL_DAILY]
           : millis == 7 * DAY ? refill_names[REFILL_WEEKLY]
                               : NULL;
}

/* Unkey names a day of the month, or none for every day. better-auth counts milliseconds. */
static Status read_refill_interval(const Record *record, const char **interval)
{
    *interval = cell_text(record, COLUMN_REFILL_INTERVAL);
    if (!*interval && record->labels[COLUMN_UNKEY_REFILL_DAY])
        *interval =
            refill_names[record->cells[COLUMN_UNKEY_REFILL_DAY] ? REFILL_MONTHLY : REFILL_DAILY];
    if (!*interval)
        return record_refuse(record, COLUMN_REFILL_AMOUNT,
                             "needs an interval: hourly, daily, weekly or monthly");
    if (text_index(refill_names, *interval) >= 0)
        return STATUS_OK;
    int64_t millis = 0;
    if (cell_number(record, COLUMN_REFILL_INTERVAL, &millis) != STATUS_OK ||
        !(*interval = interval_lasting(millis)))
        return record_refuse(
            record, COLUMN_REFILL_INTERVAL,
            "must be hourly, daily, weekly or monthly, or one of those in milliseconds");
    return STATUS_OK;
}

static Status read_refill(const Record *record, Key *key)
{
    int64_t amount = 0;
    int64_t day = 0;
    const char *interval = NULL;
    TRY(cell_number(record, COLUMN_REFILL_AMOUNT, &amount));
    if (!amount)
        return STATUS_OK;
    TRY(read_refill_interval(record, &interval));
    json_t *refill = OBJECT({"amount", json_integer(amount)}, {"interval", json_string(interval)});
    TRY(row_set_field(record, COLUMN_REFILL_AMOUNT, "credits", OBJECT({"refill", refill}), key));
    Column day_column = key->credits.refill == REFILL_MONTHLY && !record->cells[COLUMN_REFILL_DAY]
                            ? COLUMN_UNKEY_REFILL_DAY
                            : COLUMN_REFILL_DAY;
    TRY(cell_number(record, day_column, &day));
    if (!day)
        return STATUS_OK;
    return row_set_field(record, day_column, "credits",
                         OBJECT({"refill", OBJECT({"day", json_integer(day)})}), key);
}

static Status read_balance(const Record *record, Key *key)
{
    int64_t remaining = UNSET;
    int64_t added = 0;
    TRY(cell_number(record, COLUMN_CREDITS, &remaining));
    TRY(cell_number(record, COLUMN_CREDITS_ADDED, &added));
    if (added && added > remaining)
        return record_refuse(record, COLUMN_CREDITS_ADDED,
                             "is a part of credits.remaining, and cannot be more than that");
    if (remaining == UNSET)
        return STATUS_OK;
    return row_set_field(
        record, COLUMN_CREDITS, "credits",
        OBJECT({"remaining", json_integer(remaining)}, {"added", json_integer(added)}), key);
}

Status row_read_limits(const Record *record, Key *key)
{
    Record unpacked = *record;
    if (record->cells[COLUMN_RATE_LIST])
        TRY(read_named_limits(&unpacked, key));
    TRY(read_rate_limit(&unpacked, key));
    TRY(read_balance(record, key));
    return read_refill(record, key);
}
