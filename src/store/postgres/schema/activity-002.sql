-- What a verify call or the gate demanded of the key.
ALTER TABLE api_log ADD COLUMN scope SMALLINT NOT NULL DEFAULT -1;
ALTER TABLE api_log ADD COLUMN permission TEXT;
