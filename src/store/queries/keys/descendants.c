#include "store/queries/keys/descendants.h"

#include "store/queries/keys/key_rows.h"

#define UNREVOKED DESCENDANTS_OF("$1") " WHERE revoked_at IS NULL"

Status store_descendants_unrevoked(Store *store, const char *ancestor_id, List *numbers)
{
    return sql_list(store, PART_KEYS, "SELECT number FROM " UNREVOKED " ORDER BY number",
                    VALUES(as_text(ancestor_id)), row_read_int, sizeof(int64_t), numbers);
}

Status store_descendants_count(Store *store, const char *ancestor_id, int64_t *count)
{
    return sql_one(store, PART_KEYS, "SELECT COUNT(*) FROM " UNREVOKED,
                   VALUES(as_text(ancestor_id)), row_read_int, count);
}
