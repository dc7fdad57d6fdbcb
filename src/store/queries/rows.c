#include "store/queries/rows.h"

#include "model/project.h"
#include "model/records.h"
#include "model/user.h"

static void read_rate_limit(Row *row, RateLimit *rate_limit)
{
    rate_limit->limit = row_int(row);
    rate_limit->window_seconds = row_int(row);
}

void row_read_project(Row *row, void *item)
{
    Project *project = item;
    project->number = row_int(row);
    project->id = row_text(row);
    project->slug = row_text(row);
    project->name = row_text(row);
    project->key_prefix = row_text(row);
    project->status = row_enum(row, PROJECT_ARCHIVED, PROJECT_SUSPENDED);
    project->plan = row_enum(row, PLAN_ENTERPRISE, PLAN_FREE);
    read_rate_limit(row, &project->rate_limit);
    project->created_at = row_int(row);
}

static void read_credits(Row *row, Credits *credits)
{
    credits->account = row_text(row);
    credits->granted = row_int(row);
    credits->granted_at = row_int(row);
    credits->granted_period = row_int(row);
    credits->refill_amount = row_int(row);
    credits->refill = row_enum(row, REFILL_MONTHLY, REFILL_MONTHLY);
}

void row_read_key(Row *row, void *item)
{
    Key *key = item;
    *key = (Key){0};
    key->number = row_int(row);
    key->id = row_text(row);
    key->name = row_text(row);
    key->key_prefix = row_text(row);
    key->display_prefix = row_text(row);
    key->last4 = row_text(row);
    key->project_id = row_text(row);
    const char *joined_slug = row_text(row);
    key->project_slug = key->project_id ? joined_slug : NULL;
    key->mode = row_enum(row, MODE_TEAM, MODE_TEST);
    key->scope = row_enum(row, SCOPE_FULL, SCOPE_READ_ONLY);
    key->permissions = row_text(row);
    key->created_by_id = row_text(row);
    key->created_by_name = row_text(row);
    key->created_at = row_int(row);
    key->expires_at = row_int(row);
    key->revoked_at = row_int(row);
    key->enabled = row_int(row) != 0;
    key->version = row_int(row);
    read_rate_limit(row, &key->rate_limit);
    read_credits(row, &key->credits);
    key->allowed_ips = row_text(row);
    key->owner_id = row_text(row);
    key->meta = row_text(row);
    const char *lineage_id = row_text(row);
    key->lineage_id = lineage_id ? lineage_id : key->id;
    key->rotated_from = row_text(row);
    key->rotated_to = row_text(row);
}

void row_read_user(Row *row, void *item)
{
    User *user = item;
    user->id = row_text(row);
    user->email = row_text(row);
    user->name = row_text(row);
    user->role = row_enum(row, ROLE_ADMIN, ROLE_VIEWER);
    user->invited = row_int(row) != 0;
    user->created_at = row_int(row);
    user->disabled_at = row_int(row);
    user->signed_in_at = row_int(row);
    user->signed_in_from = row_text(row);
}

int row_optional_mode(Row *row)
{
    int64_t mode = row_int(row);
    return mode >= 0 && mode <= MODE_TEAM ? (int)mode : NO_MODE;
}
