-- Named limits are words, as src/model/limits.h describes.
CREATE TABLE tiers (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    slug TEXT NOT NULL,
    project_id TEXT REFERENCES projects (id),
    name TEXT NOT NULL,
    named_limits TEXT NOT NULL,
    refill_amount INTEGER NOT NULL,
    refill INTEGER NOT NULL,
    refill_day INTEGER NOT NULL,
    max_keys INTEGER,
    permissions TEXT NOT NULL,
    version INTEGER NOT NULL,
    created_at INTEGER NOT NULL
);
CREATE UNIQUE INDEX tiers_by_slug ON tiers (slug, COALESCE(project_id, ''));

CREATE TABLE owners (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE, -- also its account in the ledger
    owner_id TEXT NOT NULL,
    project_id TEXT REFERENCES projects (id),
    name TEXT,
    meta TEXT,
    tier_id TEXT REFERENCES tiers (id),
    status INTEGER NOT NULL DEFAULT 0,
    named_limits TEXT NOT NULL DEFAULT '',
    has_credits INTEGER NOT NULL DEFAULT 0,
    credits_granted INTEGER NOT NULL DEFAULT 0,
    credits_granted_at INTEGER NOT NULL DEFAULT 0,
    credits_period INTEGER NOT NULL DEFAULT 0,
    refill_amount INTEGER NOT NULL DEFAULT 0,
    refill INTEGER NOT NULL DEFAULT 0,
    refill_day INTEGER NOT NULL DEFAULT 0,
    credits_added INTEGER NOT NULL DEFAULT 0,
    credits_raised_to INTEGER NOT NULL DEFAULT 0,
    credits_raised_at INTEGER NOT NULL DEFAULT 0,
    version INTEGER NOT NULL DEFAULT 1,
    created_at INTEGER NOT NULL
);
CREATE UNIQUE INDEX owners_by_owner_id ON owners (owner_id, COALESCE(project_id, ''));
CREATE INDEX owners_by_project ON owners (project_id, number);
CREATE INDEX owners_suspended ON owners (number) WHERE status = 1;
CREATE INDEX owners_by_tier ON owners (tier_id, number) WHERE tier_id IS NOT NULL;

-- A key finds its owner by owner_id and project, so no key is rewritten here.
ALTER TABLE api_keys ADD COLUMN account_wide_owner INTEGER NOT NULL DEFAULT 0;
ALTER TABLE api_keys ADD COLUMN named_limits TEXT NOT NULL DEFAULT '';
ALTER TABLE api_keys ADD COLUMN refill_day INTEGER NOT NULL DEFAULT 0;
ALTER TABLE api_keys ADD COLUMN credits_added INTEGER NOT NULL DEFAULT 0;
ALTER TABLE api_keys ADD COLUMN credits_raised_to INTEGER NOT NULL DEFAULT 0;
ALTER TABLE api_keys ADD COLUMN credits_raised_at INTEGER NOT NULL DEFAULT 0;

-- Keys above `after_number`, up to `last_number`, may name owners that are yet to be made. They are
-- made in batches afterwards, so that no revocation waits for a million of them.
CREATE TABLE owners_wanted (after_number INTEGER NOT NULL, last_number INTEGER NOT NULL);
INSERT INTO owners_wanted
SELECT 0, number FROM api_keys WHERE owner_id IS NOT NULL ORDER BY number DESC LIMIT 1;

CREATE TABLE applied_top_ups (
    token_hash TEXT PRIMARY KEY,
    request_hash TEXT NOT NULL,
    at INTEGER NOT NULL
) WITHOUT ROWID;
