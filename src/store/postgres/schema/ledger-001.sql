-- The spare room in each page lets a row be updated without touching the index.
CREATE TABLE credit_spending (
    account TEXT COLLATE "C" PRIMARY KEY,
    period BIGINT NOT NULL,
    spent BIGINT NOT NULL
) WITH (fillfactor = 70);

-- Rate limits and throttles, which SQLite installations keep in a file.
CREATE TABLE counters (
    name_hash TEXT COLLATE "C" PRIMARY KEY,
    ends_at BIGINT NOT NULL,
    used BIGINT NOT NULL
) WITH (fillfactor = 70);
