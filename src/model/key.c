#include "model/key.h"

const char *const mode_names[] = {
    [MODE_LIVE] = "live", [MODE_TEST] = "test", [MODE_TEAM] = "team", NULL};
const char *const level_names[] = {[LEVEL_READ_ONLY] = "read_only",
                                   [LEVEL_SENDING] = "sending_access",
                                   [LEVEL_FULL] = "full_access",
                                   NULL};
const char *const refill_names[] = {[REFILL_DAILY] = "daily", [REFILL_MONTHLY] = "monthly", NULL};
const char *const key_status_names[] = {[KEY_ACTIVE] = "active",
                                        [KEY_DISABLED] = "disabled",
                                        [KEY_EXPIRED] = "expired",
                                        [KEY_REVOKED] = "revoked",
                                        NULL};

KeyStatus key_status(const Key *key, Millis now)
{
    if (key->revoked_at)
        return KEY_REVOKED;
    if (key->expires_at && key->expires_at <= now)
        return KEY_EXPIRED;
    return key->enabled ? KEY_ACTIVE : KEY_DISABLED;
}

int64_t credits_period(const Credits *credits, Millis time)
{
    if (!credits->refill_amount)
        return 0;
    if (credits->refill == REFILL_DAILY)
        return time / DAY;
    struct tm parts = timestamp_parts(time);
    return (int64_t)parts.tm_year * 12 + parts.tm_mon;
}

int64_t credits_budget(const Credits *credits, Millis now)
{
    bool refilled = credits_period(credits, now) > credits_period(credits, credits->granted_at);
    return refilled ? credits->refill_amount : credits->granted;
}

Millis credits_next_refill(const Credits *credits, Millis now)
{
    if (!credits->refill_amount)
        return 0;
    if (credits->refill == REFILL_DAILY)
        return (now / DAY + 1) * DAY;
    struct tm parts = timestamp_parts(now);
    struct tm first = {.tm_year = parts.tm_year, .tm_mon = parts.tm_mon + 1, .tm_mday = 1};
    return timegm(&first) * SECOND;
}
