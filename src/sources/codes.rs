//! What can be wrong with an input of any kind, and why a part of it may go unread.

use crate::report::{Reason, SALVAGE, codes, reasons};

codes! {
    "Any input";
    /// A compressed stream is cut, or the input of `--one` is empty.
    INPUT_TRUNCATED = Error "input.truncated",
        "copy the file again; what came before the cut has been read",
        hides Reason::CUT_INPUTS;
    /// A compressed stream is damaged.
    INPUT_CORRUPT = Error "input.corrupt",
        "copy the file again; what came before the damage has been read",
        hides Reason::UNREAD_RANGES;
    /// A payload nests too deep to be checked. An error for a record too long to be held.
    INPUT_LIMIT = Warning "input.limit",
        "raise the limit to have it checked",
        hides Reason::OVER_LIMIT;
    /// A record ends in a run of zeros that goes on past it.
    RECORD_ZEROED = Error "record.zeroed", SALVAGE;
    /// A record without a checksum parses, but holds 4096 or more zeros in a row.
    RECORD_ZERO_PAGE = Warning "record.zero_page",
        "a lost page looks like this: check the value, or give --codec raw if zeros belong in it";
    /// A file of records has been converted as text, and is no longer recognised.
    INPUT_ALTERED = Error "input.altered", "copy the file again, as binary",
        hides Reason::UNREAD_RANGES;
    /// `repair --restore` has taken a wrapping off a file, or off the payload of its one record.
    INPUT_WRAPPED = Note "input.wrapped", "find what left the wrapping on";
    /// A file that `repair --restore` has brought back had errors before it was damaged.
    REPAIR_ERRORS_LEFT = Error "repair.errors_left", "`cachescope validate` on the output lists them";
    /// Damage starts where a kept record ends.
    REPAIR_SUSPECT = Warning "repair.suspect",
        "it is kept, since it parses: check its content before you trust it";
    /// A directory or an archive holds no file that is read.
    INPUT_NOTHING = Warning "input.nothing", "check the path, and --exclude";
    /// A Redis data directory has a dump beside its log, and only the log is read.
    INPUT_SUPERSEDED = Note "input.superseded", "name the dump to have it checked, or --exclude it",
        hides Reason::UNREAD_FILES;
    /// A filter, or the namespace of a `--codec`, has matched nothing.
    FILTER_UNMATCHED = Warning "filter.unmatched",
        "check its spelling: `cachescope stats` lists the namespaces, operations and flows";
    /// A command that prints no summary has not read or judged everything.
    INPUT_INCOMPLETE = Note "input.incomplete", "`cachescope validate --json` counts it by reason";
}

reasons! {
    /// Files that end before their content does.
    CUT_INPUTS = Incomplete "cut_inputs", "cut file(s)";
    /// Damaged places of a file, at which reading skipped ahead or stopped.
    UNREAD_RANGES = Incomplete "unread_ranges", "damaged place(s) that hid what follows";
    /// Bytes of a stream in which no record could be found.
    DAMAGED_BYTES = Incomplete "damaged_bytes", "damaged byte(s)";
    /// Files that belong to an input, and are missing or cannot be read.
    UNREAD_FILES = Incomplete "unread_files", "unread file(s)";
    /// Inputs that could not be read, or not to their end.
    UNREAD_INPUTS = Incomplete "unread_inputs", "unread input(s)";
    /// Records that a `--max-` limit kept from being checked.
    OVER_LIMIT = Incomplete "over_limit", "record(s) over a limit";
    /// Inputs that `--limit` ended early, or kept from being opened.
    STOPPED_INPUTS = Incomplete "stopped_inputs", "input(s) cut short by --limit";
    /// Ctrl-C ended a live input.
    INTERRUPTED = Incomplete "interrupted", "input(s) interrupted";
    /// Frames and keys of a cascache release that is newer than any known.
    UNKNOWN_VERSIONS = Incomplete "unknown_versions", "frame(s) or key(s) of an unknown release";
    /// Entries whose frame is sound, and whose current version is not in the evidence.
    UNJUDGED_ENTRIES = Incomplete "unjudged_entries", "value(s) with no verdict";
    /// Records that have no time, and so cannot be placed by `--since` or `--until`.
    UNTIMED_RECORDS = Incomplete "untimed_records", "record(s) with no time to filter by";
    /// Records on which the expression of `--where` failed, or that are too damaged to answer it.
    WHERE_ERRORS = Incomplete "where_errors", "record(s) on which --where failed";
    /// Files that `--exclude` left out.
    EXCLUDED_FILES = Harmless "excluded_files", "excluded file(s)";
    /// Files and folders of a directory whose names start with a dot.
    HIDDEN_FILES = Harmless "hidden_files", "hidden file(s)";
    /// The logs, settings and unfinished files of a Redis data directory.
    OTHER_FILES = Harmless "other_files", "file(s) with no cache data";
    /// Records that a filter left out.
    FILTERED_RECORDS = Harmless "filtered_records", "record(s) left out by a filter";
}
