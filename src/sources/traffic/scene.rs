//! What all connections of a capture share.

use std::collections::VecDeque;

use super::redis::timeline::Timeline;
use super::tunnel::Tunnel;
use crate::pipeline::Run;

/// What is known of a capture across its connections.
#[derive(Default)]
pub(super) struct CaptureFacts {
    pub connections: u64,
    /// The connections in one of our protocols, and those of them that are Redis's.
    pub known_flows: u64,
    pub redis_flows: u64,
    pub has_seen_tls: bool,
    /// Closed TLS connections whose secrets may still be added to the key log, the oldest first.
    pub awaiting_keys: VecDeque<Tunnel>,
    /// The buffer that every TLS record is decrypted in.
    pub plaintext: Vec<u8>,
    /// Set for extracted bytes whose form does not tell whether a connection's start was captured.
    pub hides_handshakes: bool,
    pub timeline: Timeline,
}

/// Where a connection's bytes come from, and where its results go.
pub(super) struct TrafficContext<'a, 'r> {
    pub run: &'a mut Run<'r>,
    pub source: &'a str,
    pub survey: &'a mut CaptureFacts,
}
