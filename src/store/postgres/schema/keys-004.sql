-- Named limits are words, as src/model/limits.h describes.
CREATE TABLE tiers (
    number BIGINT PRIMARY KEY,
    id TEXT COLLATE "C" NOT NULL UNIQUE,
    slug TEXT COLLATE "C" NOT NULL,
    project_id TEXT COLLATE "C" REFERENCES projects (id),
    name TEXT COLLATE "C" NOT NULL,
    named_limits TEXT COLLATE "C" NOT NULL,
    refill_amount BIGINT NOT NULL,
    refill BIGINT NOT NULL,
    refill_day BIGINT NOT NULL,
    max_keys BIGINT,
    permissions TEXT COLLATE "C" NOT NULL,
    version BIGINT NOT NULL,
    created_at BIGINT NOT NULL
);
CREATE UNIQUE INDEX tiers_by_slug ON tiers (slug, COALESCE(project_id, ''));

CREATE TABLE owners (
    number BIGINT PRIMARY KEY,
    id TEXT COLLATE "C" NOT NULL UNIQUE, -- also its account in the ledger
    owner_id TEXT COLLATE "C" NOT NULL,
    project_id TEXT COLLATE "C" REFERENCES projects (id),
    name TEXT COLLATE "C",
    meta TEXT COLLATE "C",
    tier_id TEXT COLLATE "C" REFERENCES tiers (id),
    status BIGINT NOT NULL DEFAULT 0,
    named_limits TEXT COLLATE "C" NOT NULL DEFAULT '',
    has_credits BIGINT NOT NULL DEFAULT 0,
    credits_granted BIGINT NOT NULL DEFAULT 0,
    credits_granted_at BIGINT NOT NULL DEFAULT 0,
    credits_period BIGINT NOT NULL DEFAULT 0,
    refill_amount BIGINT NOT NULL DEFAULT 0,
    refill BIGINT NOT NULL DEFAULT 0,
    refill_day BIGINT NOT NULL DEFAULT 0,
    credits_added BIGINT NOT NULL DEFAULT 0,
    credits_raised_to BIGINT NOT NULL DEFAULT 0,
    credits_raised_at BIGINT NOT NULL DEFAULT 0,
    version BIGINT NOT NULL DEFAULT 1,
    created_at BIGINT NOT NULL
);
CREATE UNIQUE INDEX owners_by_owner_id ON owners (owner_id, COALESCE(project_id, ''));
CREATE INDEX owners_by_project ON owners (project_id, number);
CREATE INDEX owners_suspended ON owners (number) WHERE status = 1;
CREATE INDEX owners_by_tier ON owners (tier_id, number) WHERE tier_id IS NOT NULL;

-- A key finds its owner by owner_id and project, so no key is rewritten here.
ALTER TABLE api_keys ADD COLUMN account_wide_owner BIGINT NOT NULL DEFAULT 0;
ALTER TABLE api_keys ADD COLUMN named_limits TEXT COLLATE "C" NOT NULL DEFAULT '';
ALTER TABLE api_keys ADD COLUMN refill_day BIGINT NOT NULL DEFAULT 0;
ALTER TABLE api_keys ADD COLUMN credits_added BIGINT NOT NULL DEFAULT 0;
ALTER TABLE api_keys ADD COLUMN credits_raised_to BIGINT NOT NULL DEFAULT 0;
ALTER TABLE api_keys ADD COLUMN credits_raised_at BIGINT NOT NULL DEFAULT 0;

-- Keys above `after_number`, up to `last_number`, may name owners that are yet to be made. They are
-- made in batches afterwards, so that no revocation waits for a million of them.
CREATE TABLE owners_wanted (after_number BIGINT NOT NULL, last_number BIGINT NOT NULL);
INSERT INTO owners_wanted
SELECT 0, number FROM api_keys WHERE owner_id IS NOT NULL ORDER BY number DESC LIMIT 1;

CREATE TABLE applied_top_ups (
    token_hash TEXT COLLATE "C" PRIMARY KEY,
    request_hash TEXT COLLATE "C" NOT NULL,
    at BIGINT NOT NULL
);
