#include "core/records/public_json.h"

static void put_rate_limit(Buffer *out, RateLimit rate)
{
    if (!rate.limit) {
        json_put_raw(out, "rateLimit", NULL);
        return;
    }
    json_open(out, "rateLimit");
    json_put_int(out, "limit", rate.limit);
    json_put_int(out, "windowSeconds", rate.window_seconds);
    json_close(out);
}

static void put_credits(Buffer *out, const Credits *credits)
{
    if (!credits->account) {
        json_put_raw(out, "credits", NULL);
        return;
    }
    json_open(out, "credits");
    json_put_int(out, "remaining", credits->remaining);
    if (credits->refill_amount) {
        json_open(out, "refill");
        json_put_int(out, "amount", credits->refill_amount);
        json_put_text(out, "interval", refill_names[credits->refill]);
        json_close(out);
    } else {
        json_put_raw(out, "refill", NULL);
    }
    json_close(out);
}

static void put_key_members(Buffer *out, const Key *key, Millis now)
{
    json_put_text(out, "id", key->id);
    json_put_text(out, "name", key->name);
    json_put_text(out, "keyPrefix", key->key_prefix);
    json_put_text(out, "displayPrefix", key->display_prefix);
    json_put_text(out, "last4", key->last4);
    json_put_text(out, "projectId", key->project_id);
    json_put_text(out, "projectSlug", key->project_slug);
    json_put_text(out, "senderId", key->project_id);
    json_put_text(out, "senderExternalId", key->project_slug);
    json_put_text(out, "mode", mode_names[key->mode]);
    json_put_text(out, "scope", scope_names[key->scope]);
    json_put_words(out, "scopes", key->permissions);
    json_put_text(out, "status", key_status_names[key_status(key, now)]);
    json_open(out, "createdBy");
    json_put_text(out, "id", key->created_by_id);
    json_put_text(out, "name", key->created_by_name);
    json_close(out);
    json_put_time(out, "createdAt", key->created_at);
    json_put_time(out, "expiresAt", key->expires_at);
    json_put_time(out, "lastUsedAt", key->last_used_at);
    json_put_time(out, "revokedAt", key->revoked_at);
    json_put_int(out, "version", key->version);
    json_put_bool(out, "enabled", key->enabled);
    put_rate_limit(out, key->rate_limit);
    put_credits(out, &key->credits);
    json_put_words(out, "allowedIps", key->allowed_ips);
    json_put_text(out, "ownerId", key->owner_id);
    json_put_raw(out, "meta", key->meta);
    json_put_text(out, "rotatedFrom", key->rotated_from);
    json_put_text(out, "rotatedTo", key->rotated_to);
}

void json_put_key(Buffer *out, const char *name, const Key *key, Millis now)
{
    json_put_raw(out, name, key->id ? "{" : NULL);
    if (!key->id)
        return;
    put_key_members(out, key, now);
    json_close(out);
}

void json_put_new_key(Buffer *out, const NewKey *made, Millis now)
{
    json_open(out, NULL);
    put_key_members(out, &made->key, now);
    json_put_text(out, "secret", made->secret);
    json_put_text(out, "key", made->secret);
    json_close(out);
}

void json_put_project_members(Buffer *out, const Project *project)
{
    json_put_text(out, "id", project->id);
    json_put_text(out, "slug", project->slug);
    json_put_text(out, "name", project->name);
    json_put_text(out, "keyPrefix", project->key_prefix);
    json_put_text(out, "status", project_status_names[project->status]);
    json_put_text(out, "plan", plan_names[project->plan]);
    put_rate_limit(out, project->rate_limit);
    json_put_time(out, "createdAt", project->created_at);
}

void json_put_project(Buffer *out, const char *name, const Project *project)
{
    json_put_raw(out, name, project->id ? "{" : NULL);
    if (!project->id)
        return;
    json_put_project_members(out, project);
    json_close(out);
}
