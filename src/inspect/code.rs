//! Every kind of finding, with its severity and its remedy.

use crate::codec::{ErrorKind, Format};

/// How much a finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// The format's own library would reject the data, or it is provably wrong.
    Error,
    /// The data is sound, or may be, but something deserves a look.
    Warning,
    /// What could not be judged.
    Note,
}

impl Severity {
    /// The name used in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Code {
    pub severity: Severity,
    pub name: &'static str,
    pub remedy: &'static str,
}

macro_rules! codes {
    ($($constant:ident = $severity:ident $name:literal, $remedy:expr;)*) => {
        impl Code {
            $(pub const $constant: Self =
                Self { severity: Severity::$severity, name: $name, remedy: $remedy };)*
        }
    };
}

const SALVAGE: &str = "`cachescope repair` keeps the sound records around it";
const RECAPTURE: &str =
    "capture again with `tcpdump -s 0 -B 65536`, from before the connection opens";

codes! {
    CASC_MAGIC = Error "casc.magic", SALVAGE;
    CASC_VERSION = Error "casc.version", SALVAGE;
    CASC_KIND = Error "casc.kind", SALVAGE;
    CASC_TRUNCATED = Error "casc.truncated", "`cachescope repair` keeps the sound records, and the whole items of a cut bulk";
    CASC_TRAILING = Error "casc.trailing", "`cachescope repair` drops the extra bytes";
    CASC_KEY_LENGTH = Error "casc.key_length", SALVAGE;
    CASC_FENCE = Error "casc.fence", SALVAGE;
    CASC_BULK_KIND = Error "casc.bulk_kind", "the writer must use kind 2 for a bulk; `cachescope repair` rewrites it";
    CASC_KEY_MISMATCH = Error "casc.key_mismatch", "find what else writes to this key; `cachescope repair` deletes the entry";
    CASC_PAYLOAD = Error "casc.payload", "check that --codec is the writer's; `cachescope repair` removes the entry";
    CASC_STALE = Warning "casc.stale", "normal for a bulk after an invalidation; `cachescope repair --stale` frees the memory";
    CASC_VERSION_MISSING = Warning "casc.version_missing", "check whether Redis evicts or expires version keys before their values";
    CASC_NO_VERSIONS = Note "casc.no_versions", "if the versions are on another server or shard, validate that live";
    LOOM_MAGIC = Error "loom.magic", SALVAGE;
    LOOM_LENGTH = Error "loom.length", SALVAGE;
    LOOM_TRUNCATED = Error "loom.truncated", SALVAGE;
    LOOM_TRAILING = Error "loom.trailing", "`cachescope repair` drops the extra bytes";
    LOOM_VERSION = Warning "loom.version", "check the release of the sender; name the right version in the profile";
    LOOM_FLAGS = Warning "loom.flags", "if the flag means compression, name it under [compression] in the profile";
    LOOM_COMPRESSION = Warning "loom.compression", "check the flag bits and `covers` in the profile";
    LOOM_UNANSWERED = Warning "loom.unanswered", "look at the server's log for that time, unless the capture ends or has a gap there";
    CAS_LENGTH = Error "cas.length", SALVAGE;
    CAS_TRUNCATED = Error "cas.truncated", SALVAGE;
    CAS_TRAILING = Error "cas.trailing", "`cachescope repair` drops the extra bytes";
    CAS_UTF8 = Error "cas.utf8", SALVAGE;
    CAS_PAIRING = Error "cas.pairing", "`cachescope repair --rejects FILE` keeps these bytes for a look by hand";
    CAS_LEGACY = Warning "cas.legacy", "upgrade the sender to LoomCache 1.4; `cachescope repair` converts the payload";
    CAS_AMBIGUOUS = Error "cas.ambiguous", "choose a reading, and write it with `cachescope encode --format cas --old OLD --new NEW`";
    PROG_SYNTAX = Error "cacheprog.syntax", "a cache program must log to standard error; `cachescope repair` drops the bytes";
    PROG_TRUNCATED = Error "cacheprog.truncated", SALVAGE;
    PROG_TRAILING = Error "cacheprog.trailing", "leave out --one to read every message";
    PROG_BODY = Error "cacheprog.body", "`cachescope repair` drops the put";
    PROG_BODY_SIZE = Error "cacheprog.body_size", "`cachescope repair` drops the put";
    PROG_OUTPUT_ID = Error "cacheprog.output_id", "do not store this body; `cachescope repair` drops the put";
    PROG_ACTION_ID = Error "cacheprog.action_id", "`cachescope repair` drops the request";
    PROG_ID_LENGTH = Warning "cacheprog.id_length", "go sends 32 bytes: check what wrote this request";
    PROG_HANDSHAKE = Error "cacheprog.handshake", "the program must first write {\"ID\":0,\"KnownCommands\":[...]}";
    PROG_COMMAND = Error "cacheprog.command", "check that the two files come from the same run";
    PROG_DUPLICATE_ID = Error "cacheprog.duplicate_id", "each ID is used once, and answered once";
    PROG_UNKNOWN_ID = Error "cacheprog.unknown_id", "go stops at such a response: check that the two files come from the same run";
    PROG_UNANSWERED = Error "cacheprog.unanswered", "the program must answer every request, `close` too, before it exits";
    PROG_DISK_PATH = Error "cacheprog.disk_path", "the program must answer a put or a hit with an absolute DiskPath";
    PROG_WRONG_HIT = Error "cacheprog.wrong_hit", "the program's store is damaged or shared: `cachescope replay --exec` tests it";
    PROG_STALE_HIT = Warning "cacheprog.stale_hit", "the program should serve the latest put of an action";
    PROG_LINE_ENDS = Warning "cacheprog.line_ends", "`cachescope repair` writes the line ends that go writes";
    GOCACHE_HASH = Error "gocache.hash", "`cachescope repair DIR --apply -o BACKUP`, then delete the binaries built since";
    GOCACHE_PROGRAM = Note "gocache.program", "go links it again by itself";
    GOCACHE_SIZE = Warning "gocache.size", "go rebuilds it by itself";
    GOCACHE_ENTRY = Warning "gocache.entry", "go rebuilds it by itself";
    GOCACHE_MISSING = Warning "gocache.missing", "normal after a trim: go rebuilds it by itself";
    GOCACHE_UNREADABLE = Error "gocache.unreadable", "check the file's permissions, and the disk";
    RDB_TRUNCATED = Error "rdb.truncated", "copy the dump again; the keys before the cut have been read";
    RDB_CORRUPT = Error "rdb.corrupt", "the keys before it have been read; `cachescope carve` finds frames after it";
    RDB_CHECKSUM = Error "rdb.checksum", "some byte has changed, perhaps inside a value: take a new dump";
    AOF_TRUNCATED = Error "aof.truncated", "`redis-check-aof --fix` on a copy cuts the torn tail";
    AOF_CORRUPT = Error "aof.corrupt", "the state may lack the commands that stood here";
    AOF_MISSING = Error "aof.missing", "copy the whole directory again; Redis does not start without this file";
    CAPTURE_GAP = Warning "capture.gap", RECAPTURE;
    CAPTURE_TRUNCATED = Warning "capture.truncated", RECAPTURE;
    CAPTURE_CORRUPT = Error "capture.corrupt", "the packets before it have been read; `cachescope carve --input raw` looks further";
    CAPTURE_EVICTED = Warning "capture.evicted", "raise the limit, or capture fewer connections";
    CAPTURE_TLS = Warning "capture.tls", "capture where the traffic is plain, such as behind the TLS proxy";
    CAPTURE_LINK_TYPE = Warning "capture.link_type", "capture on an Ethernet or loopback interface, or on `any`";
    INPUT_TRUNCATED = Error "input.truncated", "copy the file again; what came before the cut has been read";
    INPUT_CORRUPT = Error "input.corrupt", "copy the file again; what came before the damage has been read";
    INPUT_LIMIT = Warning "input.limit", "raise the limit to have it checked";
    RECORD_ZEROED = Error "record.zeroed", SALVAGE;
    REPAIR_SUSPECT = Warning "repair.suspect", "it is kept, since it parses: check its content before you trust it";
}

impl Code {
    pub fn of_decode_error(format: Format, kind: ErrorKind) -> Self {
        match (format, kind) {
            (Format::Casc, ErrorKind::Version) => Self::CASC_VERSION,
            (Format::Casc, ErrorKind::Kind) => Self::CASC_KIND,
            (Format::Casc, ErrorKind::BulkKind) => Self::CASC_BULK_KIND,
            (Format::Casc, ErrorKind::Truncated) => Self::CASC_TRUNCATED,
            (Format::Casc, ErrorKind::Trailing) => Self::CASC_TRAILING,
            (Format::Casc, ErrorKind::KeyLength) => Self::CASC_KEY_LENGTH,
            (Format::Casc, ErrorKind::Fence) => Self::CASC_FENCE,
            (Format::Casc, _) => Self::CASC_MAGIC,
            (Format::Loom, ErrorKind::Magic) => Self::LOOM_MAGIC,
            (Format::Loom, ErrorKind::Truncated) => Self::LOOM_TRUNCATED,
            (Format::Loom, ErrorKind::Trailing) => Self::LOOM_TRAILING,
            (Format::Loom, _) => Self::LOOM_LENGTH,
            (_, ErrorKind::Truncated) => Self::CAS_TRUNCATED,
            (_, ErrorKind::Trailing) => Self::CAS_TRAILING,
            (_, ErrorKind::Utf8) => Self::CAS_UTF8,
            _ => Self::CAS_LENGTH,
        }
    }

    /// The same code where the context proves the data wrong.
    pub const fn as_error(self) -> Self {
        Self { severity: Severity::Error, ..self }
    }
}
