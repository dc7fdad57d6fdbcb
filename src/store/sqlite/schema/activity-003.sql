-- The log shares its file, so its size is a tally. store_log_append adds to it by the same
-- reckoning, once for each batch: a trigger on each new row would slow the log.
INSERT INTO tallies
SELECT 'log bytes', COALESCE(SUM(110 + length(CAST(path AS BLOB))), 0) FROM api_log;
CREATE TRIGGER api_log_shrank AFTER DELETE ON api_log BEGIN
    UPDATE tallies
    SET value = value - 110 - length(CAST(
        old.path || COALESCE(old.permission, '') || COALESCE(old.owner_id, '') AS BLOB))
    WHERE name = 'log bytes';
END;

-- With its size in the index, the Test Inbox is measured without reading a capture.
ALTER TABLE captures ADD COLUMN bytes INTEGER NOT NULL DEFAULT 0;
UPDATE captures SET bytes = 512 + length(CAST(json AS BLOB));
DROP INDEX captures_by_project;
CREATE INDEX captures_by_project ON captures (project_id, serial, bytes);
