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
    /// A packet's header or a block is malformed. Reading goes on at the next sound one.
    CAPTURE_CORRUPT = Error "capture.corrupt",
        "the packets around it have been read; copy the file again, and not through a terminal",
        hides Reason::UNREAD_RANGES;
    /// A connection was forgotten to stay within a limit.
    CAPTURE_EVICTED = Warning "capture.evicted",
        "raise the limit, or capture fewer connections",
        hides Reason::EVICTED_FLOWS;
    /// A TLS connection cannot be decrypted, or not to its end. With no key log, once a capture.
    CAPTURE_TLS = Warning "capture.tls",
        "capture from before the connection opens, and give its client's secrets with `--keylog`";
    /// Extracted bytes do not say where each packet belongs, and that has mattered.
    CAPTURE_UNLABELLED = Warning "capture.unlabelled",
        "give the capture itself, or `tshark -r cache.pcap -T fields -E header=y \
         -e frame.time_epoch -e ip.src -e tcp.srcport -e ip.dst -e tcp.dstport -e tcp.seq \
         -e tcp.ack -e tcp.flags -e tcp.payload`";
    /// Packets have a link type that is not read.
    CAPTURE_LINK_TYPE = Warning "capture.link_type",
        "capture on an Ethernet or loopback interface, or on `any`";
    /// Packets are encrypted, malformed, in an unknown tunnel, or fragments whose rest is missing.
    CAPTURE_UNREAD = Warning "capture.unread",
        "capture on the client's or the server's own interface, with `tcpdump -s 0`";
    /// Packets were captured twice, before and after their addresses were translated.
    CAPTURE_NAT = Note "capture.nat",
        "each is read once, under the addresses that came first";
}

reasons! {
    /// Places where a capture lacks bytes of a flow.
    CAPTURE_GAPS = Incomplete "capture_gaps", "gap(s) in the capture";
    /// Connections that were forgotten to stay within a limit.
    EVICTED_FLOWS = Incomplete "evicted_flows", "forgotten connection(s)";
    /// Connections of ours of which the capture lacks the start, or one direction.
    LATE_FLOWS = Incomplete "late_flows", "connection(s) whose start is missing";
    /// TLS connections that were not decrypted to their end, except those that are plainly HTTPS.
    TLS_FLOWS = Incomplete "tls_flows", "TLS connection(s)";
    /// Extracted bytes that could not be joined into a message of any connection.
    UNPLACED_BYTES = Incomplete "unplaced_bytes", "byte(s) of no whole message";
    /// Connections in extracted bytes that have no times, where it matters whose writes came last.
    UNORDERED_FLOWS = Incomplete "unordered_flows", "connection(s) in an unknown order";
    /// Connections in no known protocol that may be ours: they are on a cache's port, carry
    /// frames, or lack the first bytes that would tell.
    UNKNOWN_FLOWS = Incomplete "unknown_flows", "unrecognised connection(s)";
    /// Connections of other protocols, and those that `--format` leaves out.
    OTHER_FLOWS = Harmless "other_flows", "other connection(s)";
    /// Packets that may carry TCP and cannot be read.
    UNREAD_PACKETS = Incomplete "unread_packets", "unread packet(s)";
    /// Packets that carry no TCP, such as ARP, DNS and ICMP.
    OTHER_PACKETS = Harmless "other_packets", "other packet(s)";
    /// Packets that repeat another under translated addresses.
    DUPLICATE_PACKETS = Harmless "duplicate_packets", "duplicate packet(s)";
    /// Bytes of text before, between or after the packets of a capture.
    TEXT_BYTES = Harmless "text_bytes", "byte(s) of text";
    /// Redis commands whose reply is missing from a capture, or cannot be told from the others.
    UNANSWERED_COMMANDS = Incomplete "unanswered_commands", "command(s) with no known reply";
    /// Redis replies whose command is not known. Their frames are shown without a key.
    UNPAIRED_REPLIES = Incomplete "unpaired_replies", "answer(s) to an unknown command";
    /// Reads whose reply, or whose version, the traffic does not show. `MONITOR` shows neither.
    UNJUDGED_READS = Incomplete "unjudged_reads", "unjudged read(s)";
    /// Lines that Redis sent to a `MONITOR` in a capture.
    MONITOR_LINES = Incomplete "monitor_lines", "line(s) of MONITOR";
    /// Writes on a replica's link that are not replayed, since the capture shows that primary's
    /// writes on other connections too.
    REPLICATED_WRITES = Incomplete "replicated_writes", "write(s) on a second path";
}
