#include "owner_list.h"

#include "../frame/lists.h"
#include "../frame/page.h"
#include "base/json_build.h"
#include "core/acting/access.h"
#include "core/records/usage_report.h"
#include "tiers.h"
#include "view/formats.h"
#include "view/limits.h"

enum {
    MOST_KEYS_COUNTED = 250
};

json_t *owner_view(const Visit *visit, const Standing *standing)
{
    const Owner *owner = &standing->owner;
    const Context *context = visit->context;
    const char *status = owner_status_names[owner->status];
    return OBJECT(
        {"id", json_string(owner->id)}, {"owner_id", json_string(owner->owner_id)},
        {"owner_name", json_string_or_null(owner->name)},
        {"label", json_string(owner->name ? owner->name : owner->owner_id)},
        {"project", json_string_or_null(owner->project_slug)},
        {"tier_id", json_string_or_null(owner->tier_id)},
        {"tier_name", json_string_or_null(owner->tier.name)}, {"state", json_string(status)},
        {"state_label", json_string(name_label(context->arena, status))},
        {"suspended", json_boolean(owner->status == OWNER_SUSPENDED)},
        {"credits", credits_view(context, &standing->balance)},
        {"can_change", json_boolean(actor_holds(&context->actor, PERMISSION_KEYS_WRITE))});
}

Status owner_key_count_text(const Visit *visit, const Owner *owner, const char **text)
{
    Arena *arena = visit->context->arena;
    OwnerKeyCounts keys;
    TRY(owner_count_keys(visit->context, owner, MOST_KEYS_COUNTED, &keys));
    *text = arena_format(arena, "%s%s", number_text(arena, keys.active),
                         keys.all == MOST_KEYS_COUNTED ? "+" : "");
    return STATUS_OK;
}

static json_t *row_view(const Visit *visit, const void *item)
{
    const Standing *standing = item;
    const char *keys = NULL;
    json_t *row = owner_view(visit, standing);
    bool is_counted = owner_key_count_text(visit, &standing->owner, &keys) == STATUS_OK;
    json_object_set(row, "key_count", json_string(is_counted ? keys : "Unknown"));
    return row;
}

/* After one failure to read the activity records, it does not wait for each of the others. */
static void add_recent_use(Context *context, const List *standings, json_t *rows)
{
    bool is_readable = true;
    for (size_t i = 0; i < standings->count; i++) {
        const Standing *standing = (const Standing *)standings->items + i;
        DailyUsage days[USAGE_DAYS];
        DailyUsage total = {0};
        is_readable = is_readable && usage_of_owner(context, &standing->owner, days) == STATUS_OK;
        for (int day = 0; is_readable && day < USAGE_DAYS; day++) {
            total.accepted += days[day].accepted;
            total.refused += days[day].refused;
        }
        const char *refused = total.refused ? number_text(context->arena, total.refused) : NULL;
        json_object_update(json_array_get(rows, i),
                           OBJECT({"accepted", json_string(is_readable ? number_text(context->arena,
                                                                                     total.accepted)
                                                                       : "Unknown")},
                                  {"refused", json_string_or_null(refused)}));
    }
}

Status show_owners(Visit *visit)
{
    static const Listing listing = {owner_list, "q tier status ownerId", true, sizeof(Standing),
                                    row_view};
    const Actor *actor = &visit->context->actor;
    json_t *data = NULL;
    json_t *tiers = NULL;
    Page page;
    Status status = list_fetch(visit, &listing, &page);
    TRY(list_present(visit, &listing, status, &page, &data));
    add_recent_use(visit->context, &page.items, json_object_get(data, "rows"));
    TRY(tier_filter_choices(visit, input_text(visit, "tier"), &tiers));
    bool can_create = actor_holds(actor, PERMISSION_KEYS_WRITE) &&
                      (visit->project.id || access_is_account_wide(actor));
    json_object_update(data, OBJECT({"tiers", tiers}, {"can_create", json_boolean(can_create)}));
    return page_show(visit, "owners/list", "Owners", data);
}
