/* Spent credits. Each spend is one statement, and is on disk before it returns. */
#pragma once

#include "store/store.h"

/* What `account` has spent in `period`. */
MUST_CHECK Status store_credits_spent(Store *store, const char *account, int64_t period,
                                      int64_t *spent);
/* Adds `cost` if the period's total stays within `budget`, and sets `spent` to that total.
 * Otherwise changes nothing and returns STATUS_CREDITS_EXHAUSTED. */
MUST_CHECK Status store_credits_spend(Store *store, const char *account, int64_t period,
                                      int64_t cost, int64_t budget, int64_t *spent);

/* The names of the accounts that follow `account`, in order. */
MUST_CHECK Status store_accounts_after(Store *store, const char *account, int64_t most,
                                       List *accounts);
/* STATUS_NOT_FOUND when nothing holds the account, and the worker will then delete it: whatever
 * can hold one must be asked here. A revoked key holds its own, since it still shows a balance. */
MUST_CHECK Status store_account_in_use(Store *store, const char *account);
MUST_CHECK Status store_account_delete(Store *store, const char *account);
