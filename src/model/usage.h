/* Counts of checks, for billing and charts. */
#pragma once

#include "model/credits.h"

enum {
    HOURS_IN_DAY = 24,
    USAGE_HOURLY_DAYS = 7, /* before today; older hours are merged into days */
    USAGE_KEPT_DAYS = 400
};

typedef struct UsageCounts {
    int64_t accepted;
    int64_t refused;
    int64_t credits;
} UsageCounts;

/* What one key did in one hour or day, with one result. It names its owner by text, so that an
 * owner can be billed after it was deleted. */
typedef struct UsageCell {
    bool is_day;
    int64_t hour;       /* its first, since 1970 */
    int64_t key_number; /* 0: none */
    int64_t project_number;
    const char *owner_id; /* empty: none */
    bool account_wide_owner;
    const char *code; /* empty: accepted */
    int mode;
    UsageCounts counts;
} UsageCell;

/* Requests that could not be written down, and when they were made. */
typedef struct DroppedRows {
    int64_t rows;
    Millis first;
    Millis last;
} DroppedRows;

/* Adds up the cells that differ only in their counts, and sorts them. Returns how many are left. */
size_t usage_cells_merge(UsageCell *cells, size_t count);
void dropped_rows_add(DroppedRows *total, DroppedRows more);
