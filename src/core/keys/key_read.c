#include "base/text.h"
#include "base/uuid.h"
#include "core/checks/key_lookup.h"
#include "core/keys/key_rules.h"
#include "core/keys/keys.h"
#include "core/limits/allowance.h"
#include "store/queries/keys.h"

Status key_get(Context *context, const char *id, Key *key)
{
    TRY(access_require(context, PERMISSION_KEYS_READ));
    TRY(key_fetch(context, id, key));
    key_fill_last_use(context, key);
    return STATUS_OK;
}

Status key_find_by_secret(Context *context, const char *secret, Key *key)
{
    TRY(access_require(context, PERMISSION_ADMIN));
    Project project;
    Status status = key_lookup(context, secret, NULL, context->address, key, &project);
    if (status == STATUS_MISSING_KEY)
        return refuse(context, STATUS_INVALID, "secret", "Paste the key to look for");
    if (status == STATUS_MALFORMED_KEY)
        return refuse(context, STATUS_NOT_FOUND, "secret",
                      "No key has this secret, and it is not in Keyward's format: it may be "
                      "mistyped or cut short");
    if (status == STATUS_INVALID_KEY)
        return refuse(context, STATUS_NOT_FOUND, "secret", "No key here has this secret");
    return status;
}

typedef struct KeyFilter {
    Paging paging;
    const char *project;
    KeyQuery query;
} KeyFilter;

#define AT(member) offsetof(KeyFilter, member)

static const Field filter_fields[] = {
    PAGING_FIELDS(KeyFilter),
    {"project", "projectId", field_text, AT(project), .most = LONGEST_NAME},
    {"status", NULL, field_choice, AT(query.status), .choices = key_status_names},
    {"mode", NULL, field_choice, AT(query.mode), .choices = mode_names},
    {"q", NULL, field_text, AT(query.search), .most = LONGEST_NAME},
    {"ownerId", NULL, field_text, AT(query.owner_id), .most = LONGEST_NAME},
    {"createdBy", NULL, field_text, AT(query.creator_id), .most = UUID_LENGTH},
    {0}};

Status key_list(Context *context, json_t *query, Page *page)
{
    KeyFilter filter = {.query = {.mode = -1, .status = -1, .now = context->now}};
    Project project;
    Window window;
    *page = (Page){0};
    TRY(access_require(context, PERMISSION_KEYS_READ));
    TRY(fields_read(context, filter_fields, query, &filter));
    TRY(access_choose_project(context, filter.project, &project));
    TRY(paging_window(context, &filter.paging, &window));
    filter.query.project_id = project.id;
    if (access_narrow_mode(&context->actor, &filter.query.mode))
        TRY(store_keys_list(context->store, &filter.query, window, &page->items));
    TRY(paging_finish(context, window, sizeof(Key), page));

    bool has_activity = true; /* after one failure, do not wait for each of the others */
    LIST_EACH (Key, key, page->items) {
        has_activity = has_activity && key_fill_last_use(context, key);
        TRY(credits_fill(context, &key->credits));
    }
    return STATUS_OK;
}
