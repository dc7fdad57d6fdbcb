/* Column lists and their readers, for statements in more than one file. Private to src/store. */
#pragma once

#include "store/sql.h"

#define PROJECT_COLUMNS                                                                            \
    "p.number, p.id, p.slug, p.name, p.key_prefix, p.status, p.plan, p.rate_limit,"                \
    " p.rate_window, p.created_at"
void row_read_project(Row *row, void *project);

/* Needs api_keys as k, joined to its project as p. */
#define KEY_COLUMNS                                                                                \
    "k.number, k.id, k.name, k.key_prefix, k.display_prefix, k.last4, k.project_id, p.slug,"       \
    " k.mode, k.level, k.scopes, k.created_by_id, k.created_by_name, k.created_at, k.expires_at,"  \
    " k.revoked_at, k.enabled, k.version, k.rate_limit, k.rate_window, k.credit_account,"          \
    " k.credits_granted, k.credits_granted_at, k.credits_period, k.refill_amount, k.refill, "      \
    "k.allowed_ips,"                                                                               \
    " k.owner_id, k.meta, k.lineage_id, k.rotated_from, k.rotated_to"
#define KEY_PROJECT_JOIN " LEFT JOIN projects p ON p.id = k.project_id"
#define SELECT_KEYS "SELECT " KEY_COLUMNS " FROM api_keys k" KEY_PROJECT_JOIN
void row_read_key(Row *row, void *key);

#define USER_COLUMNS                                                                               \
    "u.id, u.email, u.name, u.role,"                                                               \
    " CASE WHEN u.password_hash IS NULL AND u.signed_in_at IS NULL THEN 1 ELSE 0 END,"             \
    " u.created_at, u.disabled_at, u.signed_in_at, u.signed_in_from"
void row_read_user(Row *row, void *user);

/* A stored mode, or NO_MODE. */
int row_optional_mode(Row *row);
