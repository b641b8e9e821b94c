//! What can be wrong with a Redis dump or log.

use crate::report::{Reason, codes, reasons};

const SALVAGE_DUMP: &str =
    "Redis does not start on this dump: `cachescope repair --salvage` writes one that it loads";

codes! {
    "Redis files";
    /// The dump ends early.
    RDB_TRUNCATED = Error "rdb.truncated",
        "copy the dump again, or save the keys before the cut with `cachescope repair --salvage`",
        hides Reason::CUT_INPUTS;
    /// A length, string, collection or type is damaged, or zeros stand where keys should.
    RDB_CORRUPT = Error "rdb.corrupt", SALVAGE_DUMP,
        hides Reason::UNREAD_RANGES;
    /// A key is in one database twice.
    RDB_DUPLICATE_KEY = Error "rdb.duplicate_key", SALVAGE_DUMP;
    /// A dump that shows no sign of damage has a type that this release does not know.
    RDB_UNSUPPORTED = Warning "rdb.unsupported",
        "validate the live server instead, which needs no knowledge of the type",
        hides Reason::UNSUPPORTED_TYPES;
    /// Some byte of the dump has changed.
    RDB_CHECKSUM = Error "rdb.checksum",
        "some byte has changed, perhaps inside a value: take a new dump",
        hides Reason::ALTERED_DUMPS;
    /// Bytes follow the end of a dump, and are no further dump.
    RDB_TRAILING = Warning "rdb.trailing",
        "Redis ignores them; `cachescope carve` finds any frames in them";
    /// The log ends inside a command or transaction.
    AOF_TRUNCATED = Error "aof.truncated",
        "`redis-check-aof --fix` on a copy cuts the torn tail",
        hides Reason::CUT_INPUTS;
    /// Bytes that are no command. Reading goes on at the next.
    AOF_CORRUPT = Error "aof.corrupt",
        "the state may lack the commands that stood here",
        hides Reason::UNREAD_RANGES;
    /// The manifest names a file that is not there.
    AOF_MISSING = Error "aof.missing",
        "copy the whole directory again; Redis does not start without this file",
        hides Reason::UNREAD_FILES;
    /// The manifest names no file to load, or Redis would refuse its lines.
    AOF_MANIFEST = Error "aof.manifest",
        "restore it, or write a line `file NAME seq N type b` for the base and one with `type i` for each increment",
        hides Reason::UNREAD_FILES;
    /// A file beside the manifest is named as a part of the log, but is not listed.
    AOF_UNLISTED = Warning "aof.unlisted",
        "Redis does not load it: add its line to the manifest, or move it away if it is left over",
        hides Reason::UNLISTED_FILES;
}

reasons! {
    /// Types of key in a dump that are not known. Such a key is passed over, and perhaps the next.
    UNSUPPORTED_TYPES = Incomplete "unsupported_types", "unsupported type(s) of key";
    /// Parts of a dump's collections that were too long to be checked under the `--max-` limits.
    UNCHECKED_STRINGS = Incomplete "unchecked_strings", "part(s) of collections over a limit";
    /// Increments of a log that were read without the manifest and the base that go with them.
    MISSING_BASES = Incomplete "missing_bases", "log increment(s) without a base";
    /// Dumps whose checksum is wrong, so that any key or value may not be what was saved.
    ALTERED_DUMPS = Incomplete "altered_dumps", "dump(s) with a wrong checksum";
    /// Files that are named as parts of a log, but are not in its manifest.
    UNLISTED_FILES = Incomplete "unlisted_files", "file(s) missing from a manifest";
    /// Redis commands that are not known, such as a module's. A key of cascache's that one names is
    /// unjudged.
    OTHER_COMMANDS = Harmless "other_commands", "other command(s)";
}
