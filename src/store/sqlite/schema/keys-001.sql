-- Times are milliseconds since 1970. Enums are the numbers in src/model.
-- A `number` is the highest so far plus one: only one transaction writes here at a time.
CREATE TABLE properties (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO properties VALUES ('cursor_key', hex(randomblob(32)));

CREATE TABLE projects (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    slug TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    key_prefix TEXT NOT NULL,
    status INTEGER NOT NULL,
    plan INTEGER NOT NULL,
    rate_limit INTEGER NOT NULL,
    rate_window INTEGER NOT NULL,
    created_at INTEGER NOT NULL
);

INSERT INTO projects
SELECT 1,
       lower(printf('%s-%s-4%s-8%s-%s', hex(randomblob(4)), hex(randomblob(2)),
                    substr(hex(randomblob(2)), 2), substr(hex(randomblob(2)), 2),
                    hex(randomblob(6)))),
       'default', 'Default', 'kw', 0, 3, 0, 0, strftime('%s') * 1000;

CREATE TABLE users (
    id TEXT NOT NULL PRIMARY KEY,
    email TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    role INTEGER NOT NULL,
    password_hash TEXT,
    created_at INTEGER NOT NULL,
    disabled_at INTEGER,
    signed_in_at INTEGER,
    signed_in_from TEXT
);

CREATE TABLE memberships (
    project_id TEXT NOT NULL REFERENCES projects (id),
    user_id TEXT NOT NULL REFERENCES users (id),
    PRIMARY KEY (project_id, user_id)
) WITHOUT ROWID;

CREATE TABLE guests (
    project_id TEXT NOT NULL REFERENCES projects (id),
    comparable TEXT NOT NULL,
    recipient TEXT NOT NULL,
    PRIMARY KEY (project_id, comparable)
) WITHOUT ROWID;

CREATE TABLE sessions (
    token_hash TEXT PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users (id),
    created_at INTEGER NOT NULL,
    seen_at INTEGER NOT NULL
) WITHOUT ROWID;

-- One-time links: an invitation, or the set-up link where there is no user.
CREATE TABLE links (
    token_hash TEXT PRIMARY KEY,
    user_id TEXT REFERENCES users (id),
    expires_at INTEGER NOT NULL
) WITHOUT ROWID;

CREATE TABLE api_keys (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    secret_hash TEXT UNIQUE, -- SHA-256; NULL until a key imported with a slow hash is first used
    slow_hash TEXT,          -- argon2id; display_prefix then holds the secret's first characters
    idempotency_hash TEXT,
    name TEXT NOT NULL,
    key_prefix TEXT NOT NULL,
    display_prefix TEXT NOT NULL,
    last4 TEXT NOT NULL,
    project_id TEXT REFERENCES projects (id),
    mode INTEGER NOT NULL,
    level INTEGER NOT NULL,
    scopes TEXT NOT NULL,
    created_by_id TEXT,
    created_by_name TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    expires_at INTEGER,
    expiry_notice INTEGER NOT NULL, -- the last one sent: 0 none, 1 expiring, 2 expired
    revoked_at INTEGER,
    enabled INTEGER NOT NULL,
    version INTEGER NOT NULL,
    rate_limit INTEGER NOT NULL,
    rate_window INTEGER NOT NULL,
    credit_account TEXT,
    credits_granted INTEGER NOT NULL,
    credits_granted_at INTEGER NOT NULL,
    credits_period INTEGER NOT NULL,
    refill_amount INTEGER NOT NULL,
    refill INTEGER NOT NULL,
    allowed_ips TEXT NOT NULL,
    owner_id TEXT,
    meta TEXT,
    lineage_id TEXT, -- NULL for the first of a line
    rotated_from TEXT,
    rotated_to TEXT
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

-- rowid is the key's number. Trigrams let LIKE '%...%' use an index.
CREATE VIRTUAL TABLE key_search USING fts5(
    words, tokenize = 'trigram case_sensitive 0', detail = none, columnsize = 0
);

CREATE TABLE audit (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL,
    at INTEGER NOT NULL,
    action TEXT NOT NULL,
    actor_type TEXT NOT NULL,
    actor_id TEXT,
    actor_name TEXT NOT NULL,
    address TEXT,
    project_id TEXT,
    mode INTEGER NOT NULL,
    target_id TEXT,
    target_name TEXT NOT NULL,
    detail TEXT NOT NULL
);
CREATE INDEX audit_by_project ON audit (project_id, number);
CREATE INDEX audit_by_target ON audit (target_id, number);

CREATE TABLE webhooks (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    project_id TEXT REFERENCES projects (id),
    url TEXT NOT NULL,
    description TEXT NOT NULL,
    events TEXT NOT NULL,
    enabled INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    sealed_secret TEXT NOT NULL
);

CREATE TABLE deliveries (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    webhook_id TEXT NOT NULL REFERENCES webhooks (id) ON DELETE CASCADE,
    event TEXT NOT NULL,
    payload TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    state INTEGER NOT NULL,
    attempts INTEGER NOT NULL,
    due_at INTEGER, -- NULL once delivered or given up
    attempted_at INTEGER,
    response_status INTEGER,
    error TEXT
);
CREATE INDEX deliveries_by_webhook ON deliveries (webhook_id, number);
CREATE INDEX deliveries_due ON deliveries (webhook_id, due_at) WHERE due_at IS NOT NULL;
