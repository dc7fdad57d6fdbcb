ALTER TABLE credit_spending ADD COLUMN added_spent BIGINT NOT NULL DEFAULT 0;
ALTER TABLE credit_spending ADD COLUMN added_in_period BIGINT NOT NULL DEFAULT 0;

-- Balances that ran low or out, until the worker has queued their events.
CREATE TABLE credit_notices (
    account TEXT COLLATE "C" NOT NULL,
    event BIGINT NOT NULL,
    PRIMARY KEY (account, event)
);

CREATE TABLE applied_charges (
    token_hash TEXT COLLATE "C" PRIMARY KEY,
    request_hash TEXT COLLATE "C" NOT NULL,
    at BIGINT NOT NULL
);
