ALTER TABLE credit_spending ADD COLUMN added_spent INTEGER NOT NULL DEFAULT 0;
ALTER TABLE credit_spending ADD COLUMN added_in_period INTEGER NOT NULL DEFAULT 0;

-- Balances that ran low or out, until the worker has queued their events.
CREATE TABLE credit_notices (
    account TEXT NOT NULL,
    event INTEGER NOT NULL,
    PRIMARY KEY (account, event)
) WITHOUT ROWID;

CREATE TABLE applied_charges (
    token_hash TEXT PRIMARY KEY,
    request_hash TEXT NOT NULL,
    at INTEGER NOT NULL
) WITHOUT ROWID;
