//! What a TCP connection carries. Its content decides, and its ports only settle doubts.

use std::net::SocketAddr;

use super::redis::recognise as redis;
use crate::codec::Format;
use crate::formats::flow::FlowFormat;
use crate::formats::{WireFormat, with_format};
use crate::input::capture::tls::record_length;

/// Systems take clients' ports from here up.
const FIRST_CLIENT_PORT: u16 = 32_768;
const HTTPS_PORT: u16 = 443;
/// Above the system's own ports: etcd, MySQL, PostgreSQL, AMQP, Kubernetes, Kafka, MongoDB.
const OTHER_SERVICES: [u16; 9] = [2379, 2380, 3306, 5432, 5672, 6443, 9092, 10_250, 27_017];

#[derive(Clone, Copy)]
pub(super) enum Protocol {
    Records(&'static FlowFormat),
    /// With the side that sends the commands.
    Redis(usize),
    Tls,
    /// Plainly someone else's.
    Other,
}

/// Which side is the client.
#[derive(Clone, Copy)]
pub(super) struct Roles {
    pub client: usize,
    pub server_port: u16,
    /// Whether the handshake has shown it.
    pub is_certain: bool,
}

fn formats() -> impl Iterator<Item = &'static FlowFormat> {
    Format::ALL.into_iter().filter_map(|format| with_format!(format, F => F::FLOW))
}

fn is_cache_port(port: u16) -> bool {
    redis::USUAL_PORTS.contains(&port) || formats().any(|format| format.usual_ports.contains(&port))
}

impl Roles {
    /// Without a handshake, the server is the side with a cache's port, or with the lower one.
    pub fn of(ends: [SocketAddr; 2], client: Option<usize>) -> Self {
        // tshark may leave one address out.
        let rank = |side: usize| match ends[side].port() {
            0 => (true, FIRST_CLIENT_PORT - 1),
            port => (!is_cache_port(port), port),
        };
        let is_certain = client.is_some();
        let client = client.unwrap_or_else(|| usize::from(rank(1) > rank(0)));
        Self { client, server_port: ends[1 - client].port(), is_certain }
    }

    pub fn has_cache_port(self) -> bool {
        is_cache_port(self.server_port)
    }

    pub fn has_other_port(self) -> bool {
        (1..1024).contains(&self.server_port) || OTHER_SERVICES.contains(&self.server_port)
    }

    fn of_side(self, side: usize) -> redis::Sender {
        redis::Sender { is_client: side == self.client, is_certain: self.is_certain }
    }
}

/// The protocol of a connection in which `side` starts with `bytes`.
pub(super) fn at_start(bytes: &[u8], side: usize, roles: Roles) -> Option<Protocol> {
    if let Some(format) = formats().find(|format| (format.starts)(bytes)) {
        Some(Protocol::Records(format))
    } else if redis::starts_commands(bytes, roles.of_side(side)) {
        Some(Protocol::Redis(side))
    } else if record_length(bytes).is_some() {
        Some(if is_https(bytes, roles) { Protocol::Other } else { Protocol::Tls })
    } else {
        let is_greeting = [&b"SSH-2.0-"[..], b"HTTP/1.", b"PRI * HTTP/2"]
            .iter()
            .any(|text| bytes.starts_with(text));
        is_greeting.then_some(Protocol::Other)
    }
}

/// A client's hello lists the protocols that it wants. Without the hello, the port must do.
fn is_https(bytes: &[u8], roles: Roles) -> bool {
    match bytes {
        [0x16, _, _, _, _, 1, hello @ ..] => [&b"\x08http/1.1"[..], b"\x00\x03\x02h2"]
            .iter()
            .any(|name| memchr::memmem::find(hello, name).is_some()),
        _ => !roles.is_certain && roles.server_port == HTTPS_PORT,
    }
}

/// Looks for a protocol anywhere in what `side` has sent. Without a find, returns how many bytes
/// need not be looked at again.
pub(super) fn search(bytes: &[u8], side: usize, roles: Roles) -> Result<Protocol, usize> {
    let mut searched = bytes.len().saturating_sub(redis::LONGEST_SIGN);
    for format in formats() {
        match (format.search)(bytes) {
            Ok(()) => return Ok(Protocol::Records(format)),
            Err(length) => searched = searched.min(length),
        }
    }
    let sends_commands = redis::search(bytes, roles.of_side(side)).ok_or(searched)?;
    Ok(Protocol::Redis(if sends_commands { side } else { 1 - side }))
}

/// Whether bytes of some other protocol seem to hold records.
pub(super) fn carries_records(bytes: &[u8]) -> bool {
    formats().any(|format| (format.is_carried_in)(bytes))
}
