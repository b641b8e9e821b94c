//! What a capture can lack, and what can be wrong with it.

use crate::report::{Reason, codes, reasons};

const RECAPTURE: &str =
    "capture again with `tcpdump -s 0 -B 65536`, from before the connection opens";

codes! {
    "Captures";
    /// The capture lacks bytes of a flow, or starts inside a message.
    CAPTURE_GAP = Warning "capture.gap", RECAPTURE, hides Reason::CAPTURE_GAPS;
    /// The snap length or the file's end cut a packet or message.
    CAPTURE_TRUNCATED = Warning "capture.truncated", RECAPTURE, hides Reason::CAPTURE_GAPS;
    /// A packet header or block is malformed, and reading stops.
    CAPTURE_CORRUPT = Error "capture.corrupt",
        "the packets before it have been read; `cachescope carve --input raw` looks further",
        hides Reason::UNREAD_RANGES;
    /// A connection was forgotten to stay within a limit.
    CAPTURE_EVICTED = Warning "capture.evicted",
        "raise the limit, or capture fewer connections",
        hides Reason::EVICTED_FLOWS;
    /// A flow is TLS; once a capture.
    CAPTURE_TLS = Warning "capture.tls",
        "capture where the traffic is plain, such as behind the TLS proxy";
    /// Packets have a link type that is not read.
    CAPTURE_LINK_TYPE = Warning "capture.link_type",
        "capture on an Ethernet or loopback interface, or on `any`";
}

reasons! {
    /// Places where a capture lacks bytes of a flow.
    CAPTURE_GAPS = Incomplete "capture_gaps", "gap(s) in the capture";
    /// Connections that were forgotten to stay within a limit.
    EVICTED_FLOWS = Incomplete "evicted_flows", "forgotten connection(s)";
}
