CREATE TABLE gates (
    number BIGINT PRIMARY KEY,
    id TEXT COLLATE "C" NOT NULL UNIQUE,
    slug TEXT COLLATE "C" NOT NULL UNIQUE,
    project_id TEXT COLLATE "C" REFERENCES projects (id),
    allow_modes TEXT COLLATE "C" NOT NULL,
    cors_origins TEXT COLLATE "C" NOT NULL,
    pass_authorization BIGINT NOT NULL,
    rules TEXT COLLATE "C" NOT NULL, -- a JSON array, as the API shows it
    version BIGINT NOT NULL,
    created_at BIGINT NOT NULL
);
