#include "model/key.h"

#include "base/text.h"

const char *const mode_names[] = {
    [MODE_LIVE] = "live", [MODE_TEST] = "test", [MODE_TEAM] = "team", NULL};
const char *const scope_names[] = {[SCOPE_READ_ONLY] = "read_only",
                                   [SCOPE_SENDING] = "sending_access",
                                   [SCOPE_FULL] = "full_access",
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

const char *key_fragment(Arena *arena, const Key *key)
{
    bool is_known = *key->display_prefix || *key->last4;
    return is_known ? arena_format(arena, "%s…%s", key->display_prefix, key->last4)
                    : "(imported hash)";
}

/* The start of the day or month that is `ahead` of the one of `time`; 0 without a refill. */
static Millis refill_time(const Credits *credits, Millis time, int ahead)
{
    if (!credits->refill_amount)
        return 0;
    if (credits->refill == REFILL_DAILY)
        return (time / DAY + ahead) * DAY;
    struct tm parts = timestamp_parts(time);
    struct tm first = {.tm_year = parts.tm_year, .tm_mon = parts.tm_mon + ahead, .tm_mday = 1};
    return timegm(&first) * SECOND;
}

int64_t credits_period(const Credits *credits, Millis time)
{
    Millis refilled_at = refill_time(credits, time, 0);
    return refilled_at > credits->granted_at ? refilled_at : credits->granted_period;
}

int64_t credits_budget(const Credits *credits, Millis now)
{
    bool was_refilled = refill_time(credits, now, 0) > credits->granted_at;
    return was_refilled ? credits->refill_amount : credits->granted;
}

bool credits_equal(const Credits *left, const Credits *right)
{
    return text_equal(left->account, right->account) &&
           left->refill_amount == right->refill_amount && left->refill == right->refill;
}

Millis credits_next_refill(const Credits *credits, Millis now)
{
    return refill_time(credits, now, 1);
}
