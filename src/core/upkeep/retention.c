#include "core/upkeep/retention.h"

#include "core/people/sessions.h"
#include "core/records/usage.h"
#include "model/request_id.h"
#include "store/counters.h"
#include "store/queries/retention.h"

static Millis oldest_kept(const Context *context)
{
    return context->now - context->settings->log_days * DAY;
}

Status retention_trim_log(Context *context)
{
    int64_t bytes = 0;
    TRY(store_log_bytes(context->store, &bytes));
    bool is_over_cap = bytes > context->settings->log_megabytes * 1024 * 1024;
    return store_log_prune(context->store,
                           is_over_cap ? INT64_MAX : request_serial_at(oldest_kept(context)));
}

Status retention_trim_rest(Context *context)
{
    Store *store = context->store;
    Status status = store_captures_prune(store, request_serial_at(oldest_kept(context)));
    if (status == STATUS_NOT_FOUND)
        status = store_usage_prune(store, context->now / DAY - USAGE_DAYS);
    if (status == STATUS_NOT_FOUND)
        status = store_deliveries_prune(store, oldest_kept(context));
    if (status != STATUS_NOT_FOUND)
        return status;
    TRY(sessions_prune(context));
    TRY(store_counters_prune(store, context->now));
    return STATUS_NOT_FOUND;
}
