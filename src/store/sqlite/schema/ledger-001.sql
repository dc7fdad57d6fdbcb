CREATE TABLE credit_spending (
    account TEXT PRIMARY KEY,
    period INTEGER NOT NULL,
    spent INTEGER NOT NULL
) WITHOUT ROWID;
