-- A serial is not unique here: two machines can make the same one, and COPY cannot skip a row.
CREATE TABLE api_log (
    serial BIGINT NOT NULL,
    latency_micros BIGINT NOT NULL,
    key_number BIGINT,
    project_number BIGINT,
    status INTEGER NOT NULL,
    source SMALLINT NOT NULL,
    mode SMALLINT NOT NULL,
    method TEXT NOT NULL,
    path TEXT NOT NULL,
    code TEXT,
    address TEXT
) WITH (autovacuum_vacuum_scale_factor = 0.05);
CREATE INDEX api_log_by_serial ON api_log (serial);
CREATE INDEX api_log_by_key ON api_log ((key_number % 251), serial, key_number)
    WHERE key_number IS NOT NULL;
CREATE INDEX api_log_by_project ON api_log (project_number, serial)
    WHERE project_number IS NOT NULL;
CREATE INDEX api_log_by_status ON api_log (status, serial) WHERE status > 200;
CREATE INDEX api_log_errors ON api_log (serial) WHERE status >= 400;
CREATE INDEX api_log_failures ON api_log (serial) WHERE status >= 500;
CREATE INDEX api_log_by_mode ON api_log (mode, serial) WHERE mode > 0;

-- A table's files do not shrink when rows are deleted, so the log's size is the sum of these.
-- Each statement adds a row of its own, and so waits for no other.
CREATE TABLE api_log_growth (bytes BIGINT NOT NULL);

-- 220 bytes is a row without its path, and its index entries.
CREATE FUNCTION note_api_log_growth() RETURNS trigger LANGUAGE plpgsql
SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'TRUNCATE' THEN
        DELETE FROM api_log_growth;
    ELSE
        INSERT INTO api_log_growth
        SELECT SUM(220 + octet_length(path)) * CASE TG_OP WHEN 'INSERT' THEN 1 ELSE -1 END
        FROM changed HAVING COUNT(*) > 0;
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER api_log_grew AFTER INSERT ON api_log REFERENCING NEW TABLE AS changed
    EXECUTE FUNCTION note_api_log_growth();
CREATE TRIGGER api_log_shrank AFTER DELETE ON api_log REFERENCING OLD TABLE AS changed
    EXECUTE FUNCTION note_api_log_growth();
CREATE TRIGGER api_log_emptied AFTER TRUNCATE ON api_log EXECUTE FUNCTION note_api_log_growth();

CREATE TABLE key_usage (
    key_number BIGINT NOT NULL,
    day BIGINT NOT NULL,
    accepted BIGINT NOT NULL,
    refused BIGINT NOT NULL,
    last_used_at BIGINT NOT NULL,
    PRIMARY KEY (key_number, day)
) WITH (fillfactor = 70);

CREATE TABLE tallies (name TEXT COLLATE "C" PRIMARY KEY, value BIGINT NOT NULL);

CREATE TABLE captures (
    serial BIGINT NOT NULL,
    project_id TEXT COLLATE "C" NOT NULL,
    key_id TEXT COLLATE "C" NOT NULL,
    key_name TEXT NOT NULL,
    recipient TEXT,
    json TEXT NOT NULL,
    PRIMARY KEY (serial, key_id)
);
CREATE INDEX captures_by_project ON captures (project_id, serial);
