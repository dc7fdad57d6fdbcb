/* The reference's reading of a balance. `schedule` is the refill that holds, which may be a tier's.
 */
#pragma once

#include "model_owners.h"

bool wallet_is_metered(const Wallet *wallet, Schedule schedule);
int64_t wallet_balance(const Wallet *wallet, Schedule schedule);
/* These two return how much of `amount` they could move. */
int64_t wallet_spend(Wallet *wallet, Schedule schedule, int64_t amount);
int64_t wallet_give_back(Wallet *wallet, int64_t amount);
void wallet_add(Wallet *wallet, Schedule schedule, int64_t amount);
/* Sets the balance and refill of `asked`. What was spent can still be given back. */
void wallet_replace(Wallet *wallet, Schedule schedule, Wallet asked);
/* Refills it if that fell due after `since` and by `now`, and says whether it did. */
bool wallet_refill(Wallet *wallet, Schedule schedule, Millis since, Millis now);
