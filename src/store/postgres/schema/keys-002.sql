-- SQLite's keys-002.sql explains these changes.
ALTER TABLE api_keys RENAME COLUMN level TO scope;
ALTER TABLE api_keys RENAME COLUMN scopes TO permissions;

ALTER TABLE api_keys ADD COLUMN management BIGINT NOT NULL DEFAULT 1;
ALTER TABLE api_keys ADD COLUMN narrowed BIGINT NOT NULL DEFAULT 0;
ALTER TABLE api_keys ADD COLUMN maker_id TEXT COLLATE "C";
ALTER TABLE api_keys ADD COLUMN expires_without_grace BIGINT;
ALTER TABLE api_keys ADD COLUMN request_hash TEXT COLLATE "C";

-- The audit log knows who really made a key that created_by_id credits to someone else.
UPDATE api_keys SET
    narrowed = CASE WHEN permissions = '' THEN 0 ELSE 1 END,
    maker_id = (SELECT actor_id FROM audit
                WHERE target_id = api_keys.id AND action IN ('key.created', 'key.imported') LIMIT 1)
WHERE permissions <> '' OR created_by_id IS NOT NULL;

-- A successor was given the expiry that its predecessor had until then.
UPDATE api_keys SET
    expires_without_grace = (SELECT expires_at FROM api_keys successor
                             WHERE successor.id = api_keys.rotated_to)
WHERE rotated_to IS NOT NULL;

CREATE INDEX api_keys_by_maker ON api_keys (maker_id) WHERE maker_id IS NOT NULL;
CREATE INDEX api_keys_by_credit_account ON api_keys (credit_account)
    WHERE credit_account IS NOT NULL;
