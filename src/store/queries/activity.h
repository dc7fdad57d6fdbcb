/* The API log, usage per key and day, running totals, and the Test Inbox. */
#pragma once

#include "model/records.h"
#include "store/store.h"

typedef struct KeyUsage {
    int64_t key_number;
    DailyUsage daily;
    Millis last_used_at;
} KeyUsage;

/* These three add to what is there, in a transaction on PART_ACTIVITY. Writers that add usage and
 * tallies in the same order cannot deadlock. One call names a key and day at most once. */
MUST_CHECK Status store_log_append(Store *store, const LoggedRequest *requests, size_t count);
MUST_CHECK Status store_key_use_add(Store *store, const KeyUsage *usage, size_t count);
MUST_CHECK Status store_tally_add(Store *store, const char *name, int64_t amount);

/* About how much room the API log's rows take, apart from all other records. */
MUST_CHECK Status store_log_bytes(Store *store, int64_t *bytes);

typedef struct LogQuery {
    int64_t key_number;     /* 0: any */
    int64_t project_number; /* 0: any */
    int mode;               /* negative: any */
    int lowest_status;
    int highest_status;
    int64_t first_serial;
} LogQuery;

/* LoggedRequest items. */
MUST_CHECK Status store_log_list(Store *store, const LogQuery *query, Window window,
                                 List *requests);
/* 0 for a key that was never used. */
MUST_CHECK Status store_last_used(Store *store, int64_t key_number, Millis *time);
/* DailyUsage items from `first_day` on, oldest first, for days with any. */
MUST_CHECK Status store_key_use_list(Store *store, int64_t key_number, int64_t first_day,
                                     List *days);
/* Tally items, by name. */
MUST_CHECK Status store_tallies_list(Store *store, List *tallies);

/* Also removes the project's captures beyond the newest `kept`. */
MUST_CHECK Status store_capture_insert(Store *store, Capture *capture, int64_t kept);
/* `project_id` is NULL for all projects. */
MUST_CHECK Status store_captures_list(Store *store, const char *project_id, Window window,
                                      List *captures);
