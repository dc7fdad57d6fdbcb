#include "store/queries/ledger.h"

#include "store/sql.h"

/* A request whose clock lags just behind a refill counts in the newer period. */
#define SPENT_SO_FAR "CASE WHEN credit_spending.period >= $2 THEN credit_spending.spent ELSE 0 END"

Status store_credits_spent(Store *store, const char *account, int64_t period, int64_t *spent)
{
    *spent = 0;
    Status status = sql_one(store, PART_LEDGER,
                            "SELECT " SPENT_SO_FAR " FROM credit_spending WHERE account = $1",
                            VALUES(as_text(account), as_int(period)), row_read_int, spent);
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}

Status store_credits_spend(Store *store, const char *account, int64_t period, int64_t cost,
                           int64_t budget, int64_t *spent)
{
    if (cost > budget)
        return STATUS_CREDITS_EXHAUSTED;
    Status status = sql_one(
        store, PART_LEDGER,
        "INSERT INTO credit_spending (account, period, spent) VALUES ($1, $2, $3)"
        " ON CONFLICT (account) DO UPDATE SET spent = " SPENT_SO_FAR " + $3,"
        " period = CASE WHEN credit_spending.period > $2 THEN credit_spending.period ELSE $2 END"
        " WHERE " SPENT_SO_FAR " + $3 <= $4 RETURNING spent",
        VALUES(as_text(account), as_int(period), as_int(cost), as_int(budget)), row_read_int,
        spent);
    return status == STATUS_NOT_FOUND ? STATUS_CREDITS_EXHAUSTED : status;
}

Status store_accounts_after(Store *store, const char *account, int64_t most, List *accounts)
{
    return sql_list(
        store, PART_LEDGER,
        "SELECT account FROM credit_spending WHERE account > $1 ORDER BY account LIMIT $2",
        VALUES(as_text(account), as_int(most)), row_read_text, sizeof(char *), accounts);
}

Status store_account_in_use(Store *store, const char *account)
{
    return sql_one(store, PART_KEYS, "SELECT 1 FROM api_keys WHERE credit_account = $1 LIMIT 1",
                   VALUES(as_text(account)), NULL, NULL);
}

Status store_account_delete(Store *store, const char *account)
{
    return sql_run(store, PART_LEDGER, "DELETE FROM credit_spending WHERE account = $1",
                   VALUES(as_text(account)));
}
