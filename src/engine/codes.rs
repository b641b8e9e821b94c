//! What the check of a store can find.

use crate::report::{codes, reasons};

codes! {
    "Stores";
    /// The store's database file is damaged.
    STORE_DATABASE = Error "store.database", "move the store away, and replay into a new one";
    /// A value is no frame of its key's kind, layout or members.
    STORE_ENTRY = Error "store.entry",
        "find what wrote it; `cachescope store gc` removes it if cascache would";
    /// A version key holds no generation or fence.
    STORE_VERSION = Error "store.version",
        "`cachescope store invalidate` replaces a fence; set a generation above any that it has had";
    /// A block of history cannot be read.
    STORE_HISTORY = Error "store.history",
        "entries are not affected; `cachescope store gc --max-age` removes old blocks";
}

reasons! {
    /// Keys of a store that start like cascache's, and that no release of it looks under.
    STRAY_KEYS = Harmless "stray_keys", "key(s) that cascache never reads";
    /// Entries that no read serves, and that `store gc` leaves in place as cascache does.
    KEPT_ENTRIES = Harmless "kept_entries", "bad value(s) that cascache leaves in place";
}
