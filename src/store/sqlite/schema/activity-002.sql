-- What a verify call or the gate demanded of the key.
ALTER TABLE api_log ADD COLUMN scope INTEGER NOT NULL DEFAULT -1;
ALTER TABLE api_log ADD COLUMN permission TEXT;

ALTER TABLE api_log ADD COLUMN owner_id TEXT;
ALTER TABLE api_log ADD COLUMN cost INTEGER NOT NULL DEFAULT 0;
