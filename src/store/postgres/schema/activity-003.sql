-- 220 bytes is a row without its path, permission and owner, and its index entries.
CREATE OR REPLACE FUNCTION note_api_log_growth() RETURNS trigger LANGUAGE plpgsql
SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'TRUNCATE' THEN
        DELETE FROM api_log_growth;
    ELSE
        INSERT INTO api_log_growth
        SELECT SUM(220 + octet_length(concat(path, permission, owner_id)))
               * CASE TG_OP WHEN 'INSERT' THEN 1 ELSE -1 END
        FROM changed HAVING COUNT(*) > 0;
    END IF;
    RETURN NULL;
END $$;

-- With its size at hand, the Test Inbox is measured without reading a capture.
ALTER TABLE captures ADD COLUMN bytes BIGINT NOT NULL DEFAULT 0;
UPDATE captures SET bytes = 512 + octet_length(json);
