#include "model_owners_wallet.h"

#include <string.h>

static int64_t least(int64_t left, int64_t right)
{
    return left < right ? left : right;
}

static int64_t refilled_left(const Wallet *wallet, Schedule schedule)
{
    int64_t budget = wallet->is_set_by_hand ? wallet->budget : schedule.amount;
    return budget - least(budget, wallet->spent);
}

bool wallet_is_metered(const Wallet *wallet, Schedule schedule)
{
    return wallet->is_metered || schedule.amount;
}

int64_t wallet_balance(const Wallet *wallet, Schedule schedule)
{
    return refilled_left(wallet, schedule) + wallet->added;
}

int64_t wallet_spend(Wallet *wallet, Schedule schedule, int64_t amount)
{
    int64_t of_refilled = least(amount, refilled_left(wallet, schedule));
    int64_t of_added = least(amount - of_refilled, wallet->added);
    wallet->spent += of_refilled;
    wallet->spent_of_added += of_added;
    wallet->added -= of_added;
    return of_refilled + of_added;
}

int64_t wallet_give_back(Wallet *wallet, int64_t amount)
{
    int64_t to_added = least(amount, wallet->spent_of_added);
    int64_t to_refilled = least(amount - to_added, wallet->spent);
    wallet->spent -= to_refilled;
    wallet->spent_of_added -= to_added;
    wallet->added += to_added;
    return to_added + to_refilled;
}

/* What it takes from the refilled credits counts as spent. */
void wallet_add(Wallet *wallet, Schedule schedule, int64_t amount)
{
    int64_t of_added = least(-amount, wallet->added);
    wallet->is_metered = wallet->is_metered || amount > 0;
    wallet->added -= of_added;
    wallet_spend(wallet, schedule, -amount - of_added);
}

void wallet_replace(Wallet *wallet, Schedule schedule, Wallet asked)
{
    bool keeps_balance = asked.is_metered && wallet_is_metered(wallet, schedule) &&
                         asked.budget == wallet_balance(wallet, schedule);
    if (keeps_balance && !memcmp(&asked.schedule, &wallet->schedule, sizeof schedule))
        return;
    wallet->is_metered = wallet->is_set_by_hand = asked.is_metered;
    wallet->schedule = asked.schedule;
    wallet->added = keeps_balance ? wallet->added : 0;
    wallet->budget = wallet->spent + asked.budget - wallet->added;
}

static bool refills_at(Schedule schedule, Millis hour)
{
    struct tm date = timestamp_parts(hour);
    bool is_last_day = timestamp_parts(hour + DAY).tm_mday == 1;
    switch (schedule.interval) {
    case REFILL_HOURLY:
        return true;
    case REFILL_DAILY:
        return date.tm_hour == 0;
    case REFILL_WEEKLY:
        return date.tm_hour == 0 && date.tm_wday == 1;
    default:
        return date.tm_hour == 0 &&
               (date.tm_mday == schedule.day || (is_last_day && date.tm_mday < schedule.day));
    }
}

bool wallet_refill(Wallet *wallet, Schedule schedule, Millis since, Millis now)
{
    for (Millis hour = now - now % HOUR; schedule.amount && hour > since; hour -= HOUR) {
        if (refills_at(schedule, hour)) {
            wallet->is_set_by_hand = false;
            wallet->spent = wallet->spent_of_added = 0;
            memset(wallet->unpaid, 0, sizeof wallet->unpaid);
            wallet->refilled_at = hour;
            return true;
        }
    }
    return false;
}
