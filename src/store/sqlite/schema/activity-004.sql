-- See UsageCell in src/model/usage.h. Time leads the key, so that a batch writes to few pages.
CREATE TABLE usage_cells (
    is_day INTEGER NOT NULL,
    first_hour INTEGER NOT NULL,
    key_number INTEGER NOT NULL,
    project_number INTEGER NOT NULL,
    account_wide_owner INTEGER NOT NULL,
    mode INTEGER NOT NULL,
    owner_id TEXT NOT NULL,
    code TEXT NOT NULL,
    accepted INTEGER NOT NULL,
    refused INTEGER NOT NULL,
    credits INTEGER NOT NULL,
    PRIMARY KEY (is_day, first_hour, key_number, project_number, account_wide_owner, mode, owner_id,
                 code)
) WITHOUT ROWID;
CREATE INDEX usage_cells_by_owner ON usage_cells (owner_id, first_hour) WHERE owner_id <> '';

CREATE TABLE usage_gaps (
    first_hour INTEGER NOT NULL,
    last_hour INTEGER NOT NULL,
    dropped INTEGER NOT NULL,
    PRIMARY KEY (last_hour, first_hour)
) WITHOUT ROWID;

-- Earlier requests were counted without their owner or cost, so their days are incomplete.
INSERT INTO usage_gaps
SELECT day * 24, day * 24 + 23, SUM(accepted + refused) FROM key_usage GROUP BY day;
