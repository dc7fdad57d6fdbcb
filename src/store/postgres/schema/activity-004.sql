-- See UsageCell in src/model/usage.h. Time leads the key, so that a batch writes to few pages.
CREATE TABLE usage_cells (
    is_day BIGINT NOT NULL,
    first_hour BIGINT NOT NULL,
    key_number BIGINT NOT NULL,
    project_number BIGINT NOT NULL,
    account_wide_owner BIGINT NOT NULL,
    mode BIGINT NOT NULL,
    owner_id TEXT COLLATE "C" NOT NULL,
    code TEXT COLLATE "C" NOT NULL,
    accepted BIGINT NOT NULL,
    refused BIGINT NOT NULL,
    credits BIGINT NOT NULL,
    PRIMARY KEY (is_day, first_hour, key_number, project_number, account_wide_owner, mode, owner_id,
                 code)
) WITH (fillfactor = 70);
CREATE INDEX usage_cells_by_owner ON usage_cells (owner_id, first_hour) WHERE owner_id <> '';

CREATE TABLE usage_gaps (
    first_hour BIGINT NOT NULL,
    last_hour BIGINT NOT NULL,
    dropped BIGINT NOT NULL,
    PRIMARY KEY (last_hour, first_hour)
);

-- Earlier requests were counted without their owner or cost, so their days are incomplete.
INSERT INTO usage_gaps
SELECT day * 24, day * 24 + 23, SUM(accepted + refused) FROM key_usage GROUP BY day;
