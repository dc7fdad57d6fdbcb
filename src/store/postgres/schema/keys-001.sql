-- The tables and columns of ../sqlite/keys-001.sql, which explains them. Text is ordered by its
-- bytes, as it is there, whatever the database's locale.
CREATE TABLE keyward_versions (part TEXT PRIMARY KEY, version INTEGER NOT NULL);

CREATE TABLE properties (name TEXT COLLATE "C" PRIMARY KEY, value TEXT COLLATE "C" NOT NULL);
INSERT INTO properties
VALUES ('cursor_key', encode(uuid_send(gen_random_uuid()) || uuid_send(gen_random_uuid()), 'hex'));

CREATE TABLE projects (
    number BIGINT PRIMARY KEY,
    id TEXT COLLATE "C" NOT NULL UNIQUE,
    slug TEXT COLLATE "C" NOT NULL UNIQUE,
    name TEXT COLLATE "C" NOT NULL,
    key_prefix TEXT COLLATE "C" NOT NULL,
    status BIGINT NOT NULL,
    plan BIGINT NOT NULL,
    rate_limit BIGINT NOT NULL,
    rate_window BIGINT NOT NULL,
    created_at BIGINT NOT NULL
);

INSERT INTO projects
VALUES (1, gen_random_uuid(), 'default', 'Default', 'kw', 0, 3, 0, 0,
        floor(extract(epoch FROM now())) * 1000);

CREATE TABLE users (
    id TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    email TEXT COLLATE "C" NOT NULL UNIQUE,
    name TEXT COLLATE "C" NOT NULL,
    role BIGINT NOT NULL,
    password_hash TEXT COLLATE "C",
    created_at BIGINT NOT NULL,
    disabled_at BIGINT,
    signed_in_at BIGINT,
    signed_in_from TEXT COLLATE "C"
);

CREATE TABLE memberships (
    project_id TEXT COLLATE "C" NOT NULL REFERENCES projects (id),
    user_id TEXT COLLATE "C" NOT NULL REFERENCES users (id),
    PRIMARY KEY (project_id, user_id)
);

CREATE TABLE guests (
    project_id TEXT COLLATE "C" NOT NULL REFERENCES projects (id),
    comparable TEXT COLLATE "C" NOT NULL,
    recipient TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (project_id, comparable)
);

CREATE TABLE sessions (
    token_hash TEXT COLLATE "C" PRIMARY KEY,
    user_id TEXT COLLATE "C" NOT NULL REFERENCES users (id),
    created_at BIGINT NOT NULL,
    seen_at BIGINT NOT NULL
);

CREATE TABLE links (
    token_hash TEXT COLLATE "C" PRIMARY KEY,
    user_id TEXT COLLATE "C" REFERENCES users (id),
    expires_at BIGINT NOT NULL
);

CREATE TABLE api_keys (
    number BIGINT PRIMARY KEY,
    id TEXT COLLATE "C" NOT NULL UNIQUE,
    secret_hash TEXT COLLATE "C" UNIQUE,
    slow_hash TEXT COLLATE "C",
    idempotency_hash TEXT COLLATE "C",
    name TEXT COLLATE "C" NOT NULL,
    key_prefix TEXT COLLATE "C" NOT NULL,
    display_prefix TEXT COLLATE "C" NOT NULL,
    last4 TEXT COLLATE "C" NOT NULL,
    project_id TEXT COLLATE "C" REFERENCES projects (id),
    mode BIGINT NOT NULL,
    level BIGINT NOT NULL,
    scopes TEXT COLLATE "C" NOT NULL,
    created_by_id TEXT COLLATE "C",
    created_by_name TEXT COLLATE "C" NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT,
    expiry_notice BIGINT NOT NULL,
    revoked_at BIGINT,
    enabled BIGINT NOT NULL,
    version BIGINT NOT NULL,
    rate_limit BIGINT NOT NULL,
    rate_window BIGINT NOT NULL,
    credit_account TEXT COLLATE "C",
    credits_granted BIGINT NOT NULL,
    credits_granted_at BIGINT NOT NULL,
    credits_period BIGINT NOT NULL,
    refill_amount BIGINT NOT NULL,
    refill BIGINT NOT NULL,
    allowed_ips TEXT COLLATE "C" NOT NULL,
    owner_id TEXT COLLATE "C",
    meta TEXT COLLATE "C",
    lineage_id TEXT COLLATE "C",
    rotated_from TEXT COLLATE "C",
    rotated_to TEXT COLLATE "C"
);
CREATE INDEX api_keys_by_project ON api_keys (project_id, number);
CREATE INDEX api_keys_by_owner ON api_keys (owner_id, number) WHERE owner_id IS NOT NULL;
CREATE INDEX api_keys_by_creator ON api_keys (created_by_id, number)
    WHERE created_by_id IS NOT NULL;
CREATE INDEX api_keys_by_slow_prefix ON api_keys (display_prefix) WHERE slow_hash IS NOT NULL;
CREATE INDEX api_keys_by_notice ON api_keys (expiry_notice, expires_at)
    WHERE expires_at IS NOT NULL AND revoked_at IS NULL;
CREATE UNIQUE INDEX api_keys_by_idempotency ON api_keys (idempotency_hash)
    WHERE idempotency_hash IS NOT NULL;

CREATE TABLE key_search (rowid BIGINT PRIMARY KEY, words TEXT COLLATE "C" NOT NULL);

-- Trigrams let LIKE '%...%' use an index. Without them, a search reads the table.
DO $$
BEGIN
    CREATE EXTENSION IF NOT EXISTS pg_trgm;
    EXECUTE format('CREATE INDEX key_search_by_words ON key_search USING gin (words %s.gin_trgm_ops)',
                   (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'pg_trgm'));
EXCEPTION WHEN insufficient_privilege OR feature_not_supported OR undefined_file THEN
    NULL;
END $$;

CREATE TABLE audit (
    number BIGINT PRIMARY KEY,
    id TEXT COLLATE "C" NOT NULL,
    at BIGINT NOT NULL,
    action TEXT COLLATE "C" NOT NULL,
    actor_type TEXT COLLATE "C" NOT NULL,
    actor_id TEXT COLLATE "C",
    actor_name TEXT COLLATE "C" NOT NULL,
    address TEXT COLLATE "C",
    project_id TEXT COLLATE "C",
    mode BIGINT NOT NULL,
    target_id TEXT COLLATE "C",
    target_name TEXT COLLATE "C" NOT NULL,
    detail TEXT COLLATE "C" NOT NULL
);
CREATE INDEX audit_by_project ON audit (project_id, number);
CREATE INDEX audit_by_target ON audit (target_id, number);

CREATE TABLE webhooks (
    number BIGINT PRIMARY KEY,
    id TEXT COLLATE "C" NOT NULL UNIQUE,
    project_id TEXT COLLATE "C" REFERENCES projects (id),
    url TEXT COLLATE "C" NOT NULL,
    description TEXT COLLATE "C" NOT NULL,
    events TEXT COLLATE "C" NOT NULL,
    enabled BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    sealed_secret TEXT COLLATE "C" NOT NULL
);

CREATE TABLE deliveries (
    number BIGINT PRIMARY KEY,
    id TEXT COLLATE "C" NOT NULL UNIQUE,
    webhook_id TEXT COLLATE "C" NOT NULL REFERENCES webhooks (id) ON DELETE CASCADE,
    event TEXT COLLATE "C" NOT NULL,
    payload TEXT COLLATE "C" NOT NULL,
    created_at BIGINT NOT NULL,
    state BIGINT NOT NULL,
    attempts BIGINT NOT NULL,
    due_at BIGINT,
    attempted_at BIGINT,
    response_status BIGINT,
    error TEXT COLLATE "C"
);
CREATE INDEX deliveries_by_webhook ON deliveries (webhook_id, number);
CREATE INDEX deliveries_due ON deliveries (webhook_id, due_at) WHERE due_at IS NOT NULL;
