//! What all connections of a capture share.

use super::redis::timeline::Timeline;
use crate::pipeline::Run;

/// What is known of a capture across its connections.
#[derive(Default)]
pub(super) struct Survey {
    pub connections: u64,
    pub has_known_flow: bool,
    pub has_seen_tls: bool,
    /// Set for tshark's text, which does not tell whether a connection's start was captured.
    pub hides_handshakes: bool,
    pub timeline: Timeline,
}

/// Where a connection's bytes come from, and where its results go.
pub(super) struct Scene<'a, 'r> {
    pub run: &'a mut Run<'r>,
    pub source: &'a str,
    pub survey: &'a mut Survey,
}
