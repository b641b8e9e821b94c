CREATE TABLE spaces (
    id        INTEGER PRIMARY KEY,
    namespace BLOB NOT NULL,
    kind      TEXT NOT NULL,
    layout    TEXT NOT NULL,
    UNIQUE (namespace, kind, layout)
);
CREATE TABLE entries (
    space      INTEGER NOT NULL,
    key        BLOB NOT NULL,
    expires_at INTEGER,
    replayed   INTEGER NOT NULL,
    written_at INTEGER NOT NULL,
    value      BLOB NOT NULL,
    PRIMARY KEY (space, key)
) WITHOUT ROWID;
CREATE TABLE history (
    id         INTEGER PRIMARY KEY,
    shard      INTEGER NOT NULL,
    written_at INTEGER NOT NULL,
    block      BLOB NOT NULL
);
CREATE INDEX history_by_shard ON history (shard);
