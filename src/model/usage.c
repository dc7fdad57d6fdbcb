#include "model/usage.h"

#include <stdlib.h>
#include <string.h>

static int compare_cells(const void *left_item, const void *right_item)
{
    const UsageCell *left = left_item;
    const UsageCell *right = right_item;
    const int64_t differences[] = {left->hour - right->hour, left->key_number - right->key_number,
                                   left->project_number - right->project_number,
                                   left->account_wide_owner - right->account_wide_owner,
                                   left->mode - right->mode};
    for (size_t i = 0; i < COUNT(differences); i++)
        if (differences[i])
            return differences[i] < 0 ? -1 : 1;
    int by_owner = strcmp(left->owner_id, right->owner_id);
    return by_owner ? by_owner : strcmp(left->code, right->code);
}

size_t usage_cells_merge(UsageCell *cells, size_t count)
{
    if (!count)
        return 0;
    qsort(cells, count, sizeof *cells, compare_cells);
    UsageCell *last = cells;
    for (const UsageCell *next = cells + 1; next < cells + count; next++) {
        if (compare_cells(last, next) != 0) {
            *++last = *next;
            continue;
        }
        last->counts.accepted += next->counts.accepted;
        last->counts.refused += next->counts.refused;
        last->counts.credits += next->counts.credits;
        if (llabs(last->counts.credits) > MOST_CREDITS)
            last->counts.credits = last->counts.credits < 0 ? -MOST_CREDITS : MOST_CREDITS;
    }
    return (size_t)(last - cells) + 1;
}

void dropped_rows_add(DroppedRows *total, DroppedRows more)
{
    if (!more.rows)
        return;
    if (!total->rows || more.first < total->first)
        total->first = more.first;
    if (!total->rows || more.last > total->last)
        total->last = more.last;
    total->rows += more.rows;
}
