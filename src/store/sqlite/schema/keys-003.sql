CREATE TABLE gates (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    slug TEXT NOT NULL UNIQUE,
    project_id TEXT REFERENCES projects (id),
    allow_modes TEXT NOT NULL,
    cors_origins TEXT NOT NULL,
    pass_authorization INTEGER NOT NULL,
    rules TEXT NOT NULL, -- a JSON array, as the API shows it
    version INTEGER NOT NULL,
    created_at INTEGER NOT NULL
);
