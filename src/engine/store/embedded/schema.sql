CREATE TABLE spaces (
    id        INTEGER PRIMARY KEY,
    namespace BLOB NOT NULL,
    kind      TEXT NOT NULL,
    layout    TEXT NOT NULL,
    UNIQUE (namespace, kind, layout)
);
-- No constraint may ABORT, or SQLite copies each page that a statement of many rows touches.
CREATE TABLE entries (
    space      INTEGER NOT NULL ON CONFLICT FAIL,
    key        BLOB NOT NULL ON CONFLICT FAIL,
    expires_at INTEGER,
    replayed   INTEGER NOT NULL ON CONFLICT FAIL,
    written_at INTEGER NOT NULL ON CONFLICT FAIL,
    value      BLOB NOT NULL ON CONFLICT FAIL,
    PRIMARY KEY (space, key) ON CONFLICT REPLACE
) WITHOUT ROWID;
CREATE TABLE history (
    id         INTEGER PRIMARY KEY,
    shard      INTEGER NOT NULL,
    written_at INTEGER NOT NULL,
    block      BLOB NOT NULL
);
CREATE INDEX history_by_shard ON history (shard);
