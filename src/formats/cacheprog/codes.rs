//! What can be wrong with a cacheprog transcript.

use crate::report::reasons;
use crate::report::{SALVAGE, codes};

codes! {
    "cacheprog transcripts";
    /// Bytes that are no message, or a field of the wrong type.
    PROG_SYNTAX = Error "cacheprog.syntax",
        "a cache program must log to standard error; `cachescope repair` drops the bytes";
    /// The input ends inside a message or body.
    PROG_TRUNCATED = Error "cacheprog.truncated", SALVAGE;
    /// A second message under `--one`.
    PROG_TRAILING = Error "cacheprog.trailing", "leave out --one to read every message";
    /// The body is not base64.
    PROG_BODY = Error "cacheprog.body", "`cachescope repair` drops the put";
    /// The body is missing, or not of `BodySize`.
    PROG_BODY_SIZE = Error "cacheprog.body_size", "`cachescope repair` drops the put";
    /// The body does not hash to `OutputID`.
    PROG_OUTPUT_ID = Error "cacheprog.output_id",
        "do not store this body; `cachescope repair` drops the put";
    /// `ActionID` is missing, or not of 32 bytes as the others are.
    PROG_ACTION_ID = Error "cacheprog.action_id", "`cachescope repair` drops the request";
    /// No `ActionID` so far has 32 bytes.
    PROG_ID_LENGTH = Warning "cacheprog.id_length",
        "go sends 32 bytes: check what wrote this request";
    /// The first response is not ID 0 with `KnownCommands`.
    PROG_HANDSHAKE = Error "cacheprog.handshake",
        "the program must first write {\"ID\":0,\"KnownCommands\":[...]}";
    /// A command was not announced.
    PROG_COMMAND = Error "cacheprog.command", "check that the two files come from the same run";
    /// An ID is used or answered twice.
    PROG_DUPLICATE_ID = Error "cacheprog.duplicate_id", "each ID is used once, and answered once";
    /// A response answers no request.
    PROG_UNKNOWN_ID = Error "cacheprog.unknown_id",
        "go stops at such a response: check that the two files come from the same run";
    /// A request has no response.
    PROG_UNANSWERED = Error "cacheprog.unanswered",
        "the program must answer every request, `close` too, before it exits";
    /// A put's answer has no `DiskPath`, or a path is relative.
    PROG_DISK_PATH = Error "cacheprog.disk_path",
        "the program must answer a put or a hit with an absolute DiskPath";
    /// A hit has an output or size that was not put.
    PROG_WRONG_HIT = Error "cacheprog.wrong_hit",
        "the program's store is damaged or shared: `cachescope replay --exec` tests it";
    /// A hit has an output that a later put replaced.
    PROG_STALE_HIT = Warning "cacheprog.stale_hit",
        "the program should serve the latest put of an action";
    /// CR LF, or no empty line after a request; once a file.
    PROG_LINE_ENDS = Warning "cacheprog.line_ends",
        "`cachescope repair` writes the line ends that go writes";
}

reasons! {}
