#include "core/keys/key_fields.h"

#include "base/address.h"
#include "base/json_build.h"
#include "base/text.h"
#include "base/uuid.h"
#include "core/records/audit.h"

#include <string.h>

enum {
    LONGEST_PERMISSION = 100
};

const char *permission_name_fault(const char *word)
{
    size_t plain = strspn(word, TEXT_LOWER TEXT_UPPER TEXT_DIGITS ":._-/");
    bool valid =
        strlen(word) <= LONGEST_PERMISSION && (!word[plain] || text_equal(word + plain, "*"));
    return valid ? NULL
                 : "a permission such as emails:send or emails:* (up to 100 letters, digits "
                   "and :._-/)";
}

static const char *address_range_fault(const char *word)
{
    return address_parse_range(word, &(AddressRange){0})
               ? NULL
               : "an IP address or a CIDR range such as 203.0.113.0/24";
}

static Status read_refill(Context *context, const Field *field, json_t *value, void *place)
{
    static const Field parts[] = {
        {"amount", NULL, field_int_or_zero, offsetof(Credits, refill_amount), .least = 1,
         .most = MOST_CREDITS},
        {"interval", NULL, field_choice, offsetof(Credits, refill), .choices = refill_names},
        {0}};
    const Refill unset = (Refill)-1;
    Credits *credits = place;
    Credits edited = *credits;
    if (!credits->refill_amount)
        edited = (Credits){.refill_amount = -1, .refill = unset};
    TRY(fields_read_nested(context, field, parts, value, &edited));
    if (value && edited.refill_amount < 0)
        return field_refuse(context, field, "needs an amount");
    if (value && edited.refill_amount && edited.refill == unset)
        return field_refuse(context, field, "needs an interval: daily or monthly");
    credits->refill_amount = value ? edited.refill_amount : 0;
    credits->refill = credits->refill_amount ? edited.refill : REFILL_DAILY;
    return STATUS_OK;
}

/* The account stays, so that no spend under way is forgotten and the ledger gains no row. */
static void set_balance(Context *context, Credits *credits, const Credits *old, int64_t remaining)
{
    bool keeps_account = old->account && old->spent < INT64_MAX / 4;
    credits->account = keeps_account ? old->account : uuid_new(context->arena);
    credits->spent = keeps_account ? old->spent : 0;
    credits->granted_period = keeps_account ? credits_period(old, context->now) : 0;
    credits->granted = credits->spent + remaining;
    credits->granted_at = context->now;
    credits->remaining = remaining;
}

static Status read_credits(Context *context, const Field *field, json_t *value, void *place)
{
    static const Field parts[] = {
        {"remaining", NULL, field_int, offsetof(Credits, remaining), .most = MOST_CREDITS},
        {"refill", .read = read_refill},
        {0}};
    Credits *credits = place;
    const Credits old = *credits;
    if (!value) {
        *credits = (Credits){0};
        return STATUS_OK;
    }
    TRY(field_parse_embedded(context, field, '{', &value));
    if (!json_is_object(value))
        value = OBJECT({"remaining", value});
    Credits edited = old;
    edited.remaining = old.account ? old.remaining : -1;
    TRY(fields_read_nested(context, field, parts, value, &edited));
    if (credits_equal(&edited, &old) && edited.remaining == (old.account ? old.remaining : -1))
        return STATUS_OK;
    *credits = edited;
    set_balance(context, credits, &old,
                edited.remaining < 0 ? edited.refill_amount : edited.remaining);
    return STATUS_OK;
}

static Status read_permissions(Context *context, const Field *field, json_t *value, void *place)
{
    Key *key = place;
    TRY(field_words(context, field, value, &key->permissions));
    key->narrowed = *key->permissions;
    return STATUS_OK;
}

/* It comes after `scopes` in the table, and so has the last word on a key without any. */
static Status read_narrowed(Context *context, const Field *field, json_t *value, void *place)
{
    Key *key = place;
    TRY(field_bool(context, field, value, &key->narrowed));
    if (!key->narrowed && *key->permissions)
        return field_refuse(context, field,
                            "cannot be false while scopes has entries; empty scopes too");
    return STATUS_OK;
}

/* Other systems number their customers, so a number is taken as its digits. */
static Status read_owner(Context *context, const Field *field, json_t *value, void *place)
{
    if (json_is_integer(value))
        value = json_sprintf("%" JSON_INTEGER_FORMAT, json_integer_value(value));
    return field_text(context, field, value, place);
}

#define AT(member) offsetof(KeyDraft, member)

const Field key_fields[] = {
    {"name", NULL, field_text, AT(key.name), .not_null = true, .most = LONGEST_NAME},
    {"projectId", "senderId", field_text, AT(project), .not_blank = true, .most = LONGEST_NAME},
    {"mode", NULL, field_choice, AT(key.mode), .choices = mode_names},
    {"scope", NULL, field_choice, AT(key.scope), .choices = scope_names},
    {"scopes", NULL, read_permissions, AT(key), .most = MOST_PERMISSIONS,
     .word_fault = permission_name_fault},
    {"narrowed", NULL, read_narrowed, AT(key), .not_blank = true},
    {"management", NULL, field_bool, AT(key.management), .not_blank = true},
    {"expiresAt", NULL, field_end_time, .offset = AT(key.expires_at)},
    {"enabled", NULL, field_bool, .offset = AT(key.enabled)},
    {"rateLimit", NULL, field_rate_limit, .offset = AT(key.rate_limit)},
    {"credits", NULL, read_credits, .offset = AT(key.credits)},
    {"allowedIps", NULL, field_words, AT(key.allowed_ips), .most = MOST_ALLOWED_IPS,
     .word_fault = address_range_fault},
    {"ownerId", NULL, read_owner, AT(key.owner_id), .most = LONGEST_NAME},
    {"meta", NULL, field_json_object, AT(key.meta), .most = LARGEST_META},
    {"version", NULL, field_int, AT(key.version), .not_blank = true, .least = 1, .most = INT32_MAX},
    {0}};

_Static_assert(COUNT(key_fields) <= MOST_KEY_FIELDS, "an import keeps a cell for each field");

Key key_blank(Context *context)
{
    Signature creator = audit_signature(&context->actor);
    return (Key){.id = uuid_new(context->arena),
                 .scope = SCOPE_SENDING,
                 .permissions = "",
                 .allowed_ips = "",
                 .management = true,
                 .maker_id = creator.id,
                 .created_by_id = creator.id,
                 .created_by_name = creator.name,
                 .created_at = context->now,
                 .enabled = true,
                 .version = 1};
}
