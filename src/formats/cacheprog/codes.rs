//! What can be wrong with a cacheprog transcript.

use crate::report::{Code, SALVAGE, Severity, codes, reasons};

/// A finding about a message, before it has a place.
pub(super) type Complaint = (Code, String);

/// Whether a message is itself at fault. A missing handshake is not mended by dropping one.
pub(super) fn is_own_error(code: Code) -> bool {
    code.severity == Severity::Error && code != Code::PROG_HANDSHAKE
}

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
    /// A hit or a put's answer has no `DiskPath`, or a relative one.
    PROG_DISK_PATH = Error "cacheprog.disk_path",
        "the program must answer a put or a hit with an absolute DiskPath";
    /// A hit lacks its `OutputID` or its `Size`, or has an impossible one.
    PROG_BARE_HIT = Error "cacheprog.bare_hit",
        "the program must answer a hit with the OutputID and the Size that were put";
    /// A hit has an output or size that was not put. A warning where the inputs may lack that put.
    PROG_WRONG_HIT = Error "cacheprog.wrong_hit",
        "the program's store is damaged or shared: `cachescope replay --exec` tests it";
    /// A hit has an output that a later put replaced.
    PROG_STALE_HIT = Warning "cacheprog.stale_hit",
        "the program should serve the latest put of an action";
    /// One action is put with two different archives, so it has an input that go does not hash.
    PROG_TWO_OUTPUTS = Warning "cacheprog.two_outputs",
        "look for C headers and tools outside the package, which go does not hash";
    /// Lines end with CR LF; once a file.
    PROG_LINE_ENDS = Warning "cacheprog.line_ends",
        "`cachescope repair` writes the line ends that go writes";
}

reasons! {
    /// Responses of a cache program whose requests are not among the inputs. Each is checked by
    /// itself: name the `.requests` file too, to have the two compared.
    RESPONSES_WITHOUT_REQUEST = Harmless "responses_without_request", "response(s) with no request to compare with";
    /// Hits on what was put before the recording began. Only their form is checked.
    HITS_WITHOUT_PUT = Harmless "hits_without_put", "hit(s) with no put to compare with";
    /// Responses of a cache program that come too long after their request or put to be compared.
    FORGOTTEN_REQUESTS = Incomplete "forgotten_requests", "response(s) too far from their request or put";
}
