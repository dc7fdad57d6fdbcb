-- A process of format 1 that is still running knows nothing of `management` or `narrowed`. It reads
-- these two columns in every key check, so under their new names it admits no key at all.
ALTER TABLE api_keys RENAME COLUMN level TO scope;
ALTER TABLE api_keys RENAME COLUMN scopes TO permissions;

ALTER TABLE api_keys ADD COLUMN management INTEGER NOT NULL DEFAULT 1;
ALTER TABLE api_keys ADD COLUMN narrowed INTEGER NOT NULL DEFAULT 0;
ALTER TABLE api_keys ADD COLUMN maker_id TEXT;
ALTER TABLE api_keys ADD COLUMN expires_without_grace INTEGER;
ALTER TABLE api_keys ADD COLUMN request_hash TEXT;

-- The audit log knows who really made a key that created_by_id credits to someone else.
UPDATE api_keys SET
    narrowed = CASE WHEN permissions = '' THEN 0 ELSE 1 END,
    maker_id = (SELECT actor_id FROM audit
                WHERE target_id = api_keys.id AND action IN ('key.created', 'key.imported') LIMIT 1)
WHERE permissions <> '' OR created_by_id IS NOT NULL;

-- A successor was given the expiry that its predecessor had until then. Once it has been edited,
-- that is lost, and the end of the grace period is the bound that cannot be too late.
UPDATE api_keys SET
    expires_without_grace = (SELECT CASE WHEN successor.version = 1 THEN successor.expires_at
                                         ELSE api_keys.expires_at END
                             FROM api_keys successor WHERE successor.id = api_keys.rotated_to)
WHERE rotated_to IS NOT NULL;

-- Format 1 let the keys of a line have different rate limits. A key in its grace period takes the
-- newest key's, if that allows no larger burst and no higher rate.
UPDATE api_keys SET
    rate_limit = newest.rate_limit, rate_window = newest.rate_window, version = api_keys.version + 1
FROM (SELECT lineage_id, rate_limit, rate_window FROM api_keys
      WHERE lineage_id IS NOT NULL AND rotated_to IS NULL AND rate_limit > 0) newest
WHERE newest.lineage_id = COALESCE(api_keys.lineage_id, api_keys.id)
    AND api_keys.rotated_to IS NOT NULL AND api_keys.revoked_at IS NULL
    AND api_keys.expires_at > CAST(strftime('%s', 'now') AS INTEGER) * 1000
    AND (api_keys.rate_limit <> newest.rate_limit OR api_keys.rate_window <> newest.rate_window)
    AND (api_keys.rate_limit = 0 OR (newest.rate_limit <= api_keys.rate_limit
         AND newest.rate_limit * api_keys.rate_window <= api_keys.rate_limit * newest.rate_window));

CREATE INDEX api_keys_by_maker ON api_keys (maker_id) WHERE maker_id IS NOT NULL;
CREATE INDEX api_keys_by_credit_account ON api_keys (credit_account)
    WHERE credit_account IS NOT NULL;
