#include "core/records/batch.h"

#include "base/text.h"
#include "core/records/metrics.h"
#include "model/request_id.h"
#include "store/data_folder.h"
#include "store/queries/activity.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_TEXT_BYTES = 2 * 1024 * 1024
};

/* Neighbouring requests mostly have the same method, path and address. */
static const char *keep_text(Batch *batch, const char *text, const char *previous)
{
    if (!text || text_equal(text, previous))
        return text ? previous : NULL;
    batch->text_bytes += strlen(text) + 1;
    return arena_strdup(&batch->texts, text);
}

void batch_add(Batch *batch, const Recording *recording)
{
    if (!batch->requests) {
        batch->requests = malloc(BATCH_ROWS * sizeof *batch->requests);
        batch->verifiers = malloc(BATCH_ROWS * sizeof *batch->verifiers);
        if (!batch->requests || !batch->verifiers)
            abort();
    }
    if (batch->count == BATCH_ROWS || batch->text_bytes > MOST_TEXT_BYTES) {
        batch->dropped++;
        return;
    }
    LoggedRequest previous = batch->count ? batch->requests[batch->count - 1] : (LoggedRequest){0};
    LoggedRequest request = recording->request;
    request.method = keep_text(batch, request.method, previous.method);
    request.path = keep_text(batch, request.path, previous.path);
    request.address = keep_text(batch, request.address, previous.address);
    request.permission = keep_text(batch, request.permission, previous.permission);
    batch->verifiers[batch->count] = recording->verifier_number;
    batch->requests[batch->count++] = request;
}

static int compare_usage(const void *left_item, const void *right_item)
{
    const KeyUsage *left = left_item;
    const KeyUsage *right = right_item;
    if (left->key_number != right->key_number)
        return left->key_number < right->key_number ? -1 : 1;
    return (left->daily.day > right->daily.day) - (left->daily.day < right->daily.day);
}

static KeyUsage use_of(int64_t key_number, Millis time, bool accepted)
{
    return (KeyUsage){key_number, {time / DAY, accepted, !accepted}, accepted ? time : 0};
}

static size_t merge_usage(KeyUsage *usage, size_t count)
{
    qsort(usage, count, sizeof *usage, compare_usage);
    size_t merged = 0;
    for (const KeyUsage *next = usage; next < usage + count; next++) {
        if (!merged || compare_usage(&usage[merged - 1], next) != 0) {
            usage[merged++] = *next;
            continue;
        }
        KeyUsage *last = &usage[merged - 1];
        last->daily.accepted += next->daily.accepted;
        last->daily.refused += next->daily.refused;
        if (next->last_used_at > last->last_used_at)
            last->last_used_at = next->last_used_at;
    }
    return merged;
}

static Status write_usage(Store *store, Arena *scratch, const Batch *batch)
{
    size_t room = batch->count;
    for (size_t i = 0; i < batch->count; i++)
        room += batch->verifiers[i] != 0;
    KeyUsage *usage = arena_alloc(scratch, room * sizeof *usage);
    size_t count = 0;
    for (size_t i = 0; i < batch->count; i++) {
        const LoggedRequest *request = &batch->requests[i];
        Millis time = request_serial_time(request->serial);
        if (request->key_number)
            usage[count++] = use_of(request->key_number, time, request->status < 400);
        if (batch->verifiers[i])
            usage[count++] = use_of(batch->verifiers[i], time, true);
    }
    return store_usage_add(store, usage, merge_usage(usage, count));
}

static Status write_all(Store *store, Arena *scratch, const Batch *batch, int64_t dropped)
{
    TRY(store_log_append(store, batch->requests, batch->count));
    TRY(write_usage(store, scratch, batch));
    return metrics_add(store, scratch, batch->requests, batch->count, dropped);
}

Status batch_write(Store *store, Arena *scratch, const Batch *batch)
{
    int64_t dropped = batch->dropped + data_folder_take_dropped(store);
    Status status = store_begin(store, PART_ACTIVITY);
    if (status == STATUS_OK)
        status = store_finish(store, PART_ACTIVITY, write_all(store, scratch, batch, dropped));
    if (status != STATUS_OK)
        data_folder_add_dropped(store, dropped + (int64_t)batch->count);
    return status;
}

void batch_clear(Batch *batch)
{
    arena_reset(&batch->texts);
    batch->count = batch->text_bytes = 0;
    batch->dropped = 0;
}

void batch_free(Batch *batch)
{
    arena_free(&batch->texts);
    free(batch->requests);
    free(batch->verifiers);
}
