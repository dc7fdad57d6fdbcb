#include "core/checks/key_check.h"

#include "base/address.h"
#include "base/text.h"
#include "core/checks/key_lookup.h"
#include "core/input/recipient.h"
#include "core/records/usage.h"
#include "store/queries/projects.h"

static Status check_project(Context *context, const KeyCheck *check, const Verdict *verdict)
{
    const Project *own = verdict->key.project_id ? &verdict->project : check->confine;
    if (check->project && own && !project_is_named(own, check->project))
        return STATUS_PROJECT_MISMATCH;
    if (verdict->project.id)
        return verdict->project.status == PROJECT_ACTIVE ? STATUS_OK : STATUS_SERVICE_INACTIVE;
    if (check->project)
        return if_missing(context, STATUS_NOT_FOUND, "project");
    return check->project_required ? STATUS_PROJECT_REQUIRED : STATUS_OK;
}

static Status check_powers(Context *context, const KeyCheck *check, const Key *key)
{
    if (*key->allowed_ips && !check->address && !check->inspect_only)
        return refuse(context, STATUS_IP_NOT_ALLOWED, NULL,
                      "This key is limited to certain addresses, and no ip was given");
    if (*key->allowed_ips && check->address &&
        !address_list_holds(key->allowed_ips, check->address))
        return STATUS_IP_NOT_ALLOWED;
    if (check->modes && !(check->modes & MODE_BIT(key->mode)))
        return refuse(context, STATUS_MODE_NOT_ALLOWED, NULL, "A %s key is not allowed here",
                      mode_names[key->mode]);
    if (key->scope < check->scope)
        return refuse(context, STATUS_FORBIDDEN, NULL, "This needs the scope %s; the key has %s",
                      scope_names[check->scope], scope_names[key->scope]);
    if (check->permission && !key_holds(key, check->permission))
        return refuse(context, STATUS_FORBIDDEN, NULL, "This key lacks the permission %s",
                      check->permission);
    return STATUS_OK;
}

static Status check_recipient(Context *context, const KeyCheck *check, const Verdict *verdict)
{
    if (!check->recipient_required || verdict->key.mode != MODE_TEAM)
        return STATUS_OK;
    const char *recipient =
        check->recipient ? recipient_comparable(context->arena, check->recipient) : NULL;
    Status status = recipient ? store_recipient_find(context->store, verdict->project.id, recipient)
                              : STATUS_NOT_FOUND;
    return status == STATUS_NOT_FOUND ? STATUS_RECIPIENT_NOT_ALLOWED : status;
}

static Status identify(Context *context, const KeyCheck *check, Verdict *verdict)
{
    const char *project = check->confine ? check->confine->id : check->project;
    Status status = key_lookup(context, check->secret, project, check->address, &verdict->key,
                               &verdict->project);
    if (status == STATUS_OK && check->confine && verdict->key.project_id &&
        !text_equal(verdict->key.project_id, check->confine->id))
        status = STATUS_INVALID_KEY;
    if (status != STATUS_OK)
        *verdict = (Verdict){0};
    return status;
}

Status key_check(Context *context, const KeyCheck *check, Verdict *verdict)
{
    static const Status refusal_of[] = {[KEY_ACTIVE] = STATUS_OK,
                                        [KEY_DISABLED] = STATUS_DISABLED_KEY,
                                        [KEY_EXPIRED] = STATUS_EXPIRED_KEY,
                                        [KEY_REVOKED] = STATUS_REVOKED_KEY};
    verdict->allowance = (Allowance){0};
    TRY(identify(context, check, verdict));
    Key *key = &verdict->key;
    if (check->identify_only && !key->revoked_at)
        return STATUS_OK;
    TRY(refusal_of[key_status(key, context->now)]);
    TRY(check_project(context, check, verdict));
    TRY(check_powers(context, check, key));
    TRY(check_recipient(context, check, verdict));
    if (check->inspect_only)
        return STATUS_OK;
    TRY(allowance_take(context, key, check->spare_project_limit ? NULL : &verdict->project,
                       check->cost, &verdict->allowance));
    key->last_used_at = context->now;
    return STATUS_OK;
}

Status verdict_fill_usage(Context *context, Verdict *verdict)
{
    if (!verdict->key.id)
        return STATUS_OK;
    key_fill_last_use(context, &verdict->key);
    return credits_fill(context, &verdict->key.credits);
}

void key_check_act(Context *context, const Verdict *verdict)
{
    context->actor = (Actor){.type = ACTOR_KEY, .key = verdict->key, .project = verdict->project};
}
