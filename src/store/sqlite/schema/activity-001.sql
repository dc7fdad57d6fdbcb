CREATE TABLE api_log (
    serial INTEGER PRIMARY KEY, -- see src/model/request_id.h
    source INTEGER NOT NULL,
    method TEXT NOT NULL,
    path TEXT NOT NULL,
    status INTEGER NOT NULL,
    code TEXT,
    latency_micros INTEGER NOT NULL,
    address TEXT,
    key_number INTEGER,
    project_number INTEGER,
    mode INTEGER NOT NULL
);
-- Keys share 251 lanes, so that a batch rewrites that many pages and not one for each key.
CREATE INDEX api_log_by_key ON api_log (key_number % 251, serial, key_number)
    WHERE key_number IS NOT NULL;
CREATE INDEX api_log_by_project ON api_log (project_number) WHERE project_number IS NOT NULL;
-- The common values are left out: a scan finds them at once, and each entry slows the log.
CREATE INDEX api_log_by_status ON api_log (status) WHERE status > 200;
CREATE INDEX api_log_errors ON api_log (serial) WHERE status >= 400;
CREATE INDEX api_log_failures ON api_log (serial) WHERE status >= 500;
CREATE INDEX api_log_by_mode ON api_log (mode) WHERE mode > 0;

CREATE TABLE key_usage (
    key_number INTEGER NOT NULL,
    day INTEGER NOT NULL,
    accepted INTEGER NOT NULL,
    refused INTEGER NOT NULL,
    last_used_at INTEGER NOT NULL,
    PRIMARY KEY (key_number, day)
) WITHOUT ROWID;

CREATE TABLE tallies (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;

CREATE TABLE captures (
    serial INTEGER PRIMARY KEY,
    project_id TEXT NOT NULL,
    key_id TEXT NOT NULL,
    key_name TEXT NOT NULL,
    recipient TEXT,
    json TEXT NOT NULL
);
CREATE INDEX captures_by_project ON captures (project_id, serial);
