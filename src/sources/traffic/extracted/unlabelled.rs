//! Gives a direction to messages that came without one, from what they are.
//!
//! Only its position says which command a Redis reply answers. So where the text does not tell the
//! connections apart either, replies are paired only while one packet's commands wait for them.

use std::collections::HashMap;
use std::net::SocketAddr;

use super::untangle::{PacketPlacement, Untangler, WholeMessages};
use crate::codec::loom::{Header, Operation};
use crate::input::capture::listener::Lull;
use crate::input::capture::segment::{InOrder, unknown_ends};
use crate::input::capture::tcp::Reassembler;
use crate::input::text::extracted::framing::{CacheProtocol, command_name};
use crate::pipeline::Outcome;
use crate::sources::traffic::connection::CapturedConnection;
use crate::sources::traffic::redis::recognise::is_common;
use crate::sources::traffic::scene::TrafficContext;

const MOST_OPEN_REQUESTS: usize = 100_000;

/// The connections that the packets of one stream, or of all, are sorted into.
#[derive(Clone, Copy)]
enum Lane {
    Redis,
    UnpairedReplies,
    Loom,
    Other,
}

/// Where sorted messages go.
pub(super) struct MessageOutlet<'a, 's, 'r> {
    pub tcp: &'a mut Reassembler<CapturedConnection>,
    pub scene: &'a mut TrafficContext<'s, 'r>,
    pub time: Option<i64>,
}

#[derive(Default)]
pub(super) struct Sorter {
    /// Set if all its packets are of one connection.
    stream: Option<u32>,
    pub untangler: Untangler,
    /// The bytes that were no part of any message.
    pub unknown_bytes: u64,
    unanswered_commands: usize,
    latest_burst: u64,
    /// Whether the commands that wait may be of several connections.
    is_overlapping: bool,
    pub has_overlapped: bool,
    /// `SELECT` holds for its own connection, and not for the commands that follow in the text.
    has_selected: bool,
    /// The opcode of the LoomCache requests that wait under an id, and how many there are.
    open_requests: HashMap<i32, (u8, u32)>,
}

impl Sorter {
    pub fn new(stream: Option<u32>) -> Self {
        let untangler = stream.map_or_else(Untangler::for_many_flows, |_| Untangler::default());
        Self { stream, untangler, ..Self::default() }
    }

    /// Whether a new one would do the same from here on.
    pub fn is_at_rest(&self) -> bool {
        self.untangler.is_at_rest() && self.unanswered_commands + self.open_requests.len() == 0
    }

    fn ends(&self, lane: Lane) -> [SocketAddr; 2] {
        unknown_ends(self.stream.unwrap_or(u32::MAX), lane as u32)
    }

    fn send(
        &self,
        lane: Lane,
        is_request: bool,
        bytes: &[u8],
        to: &mut MessageOutlet<'_, '_, '_>,
    ) -> Outcome {
        let [client, server] = self.ends(lane);
        let ends = if is_request { [client, server] } else { [server, client] };
        to.tcp.append(&InOrder::new(ends, bytes), to.time, to.scene)
    }

    pub fn take_packet(
        &mut self,
        packet: Vec<u8>,
        mark: u64,
        to: &mut MessageOutlet<'_, '_, '_>,
    ) -> Outcome {
        let lost_before = self.untangler.lost;
        let placement = self.untangler.place(packet, mark);
        if self.untangler.lost > lost_before {
            self.note_loss(to)?;
        }
        match placement {
            PacketPlacement::Placed(WholeMessages {
                protocol: CacheProtocol::Redis,
                bytes,
                burst,
                ..
            }) => self.take_redis(&bytes, burst, to),
            PacketPlacement::Placed(WholeMessages { protocol, bytes, .. }) => {
                protocol.messages(&bytes).try_for_each(|message| self.take_loom(message, to))
            }
            PacketPlacement::Unknown(bytes) if self.stream.is_some() => {
                self.send(Lane::Other, true, &bytes, to)
            }
            PacketPlacement::Unknown(bytes) => {
                self.unknown_bytes += bytes.len() as u64;
                Ok(())
            }
        }
    }

    /// Messages have been given up. The other connections of a mixed text go on meanwhile, so
    /// their replies have no known command until all have come.
    pub fn note_loss(&mut self, to: &mut MessageOutlet<'_, '_, '_>) -> Outcome {
        let balance = std::mem::take(&mut self.untangler.lost_commands_less_replies);
        self.unanswered_commands = self.unanswered_commands.saturating_add_signed(balance);
        self.is_overlapping = self.stream.is_none() && self.unanswered_commands > 0;
        if self.is_overlapping { Ok(()) } else { self.start_afresh(to) }
    }

    /// No reply after this is paired with a command before it.
    fn start_afresh(&mut self, to: &mut MessageOutlet<'_, '_, '_>) -> Outcome {
        (self.unanswered_commands, self.is_overlapping, self.has_selected) = (0, false, false);
        to.tcp.end(self.ends(Lane::Redis), to.scene)
    }

    /// `bytes` are whole messages of one side.
    pub fn take_redis(
        &mut self,
        bytes: &[u8],
        burst: u64,
        to: &mut MessageOutlet<'_, '_, '_>,
    ) -> Outcome {
        let messages = || CacheProtocol::Redis.messages(bytes);
        let (count, is_mixed) = (messages().count(), self.stream.is_none());
        // A reply that lists words looks just like a command.
        let is_command = command_name(bytes).is_some_and(|name| {
            self.unanswered_commands == 0
                || is_common(name)
                || !name.iter().any(u8::is_ascii_lowercase)
        });
        if count == 0 {
            return Ok(());
        } else if is_command {
            let is_other_burst = std::mem::replace(&mut self.latest_burst, burst) != burst;
            self.is_overlapping |= is_mixed && is_other_burst && self.unanswered_commands > 0;
            self.has_overlapped |= self.is_overlapping;
            let mut names = messages().filter_map(command_name);
            self.has_selected |= is_mixed && names.any(|name| name.eq_ignore_ascii_case(b"SELECT"));
            self.unanswered_commands += count;
            return self.send(Lane::Redis, true, bytes, to);
        }
        let lane = if self.is_overlapping { Lane::UnpairedReplies } else { Lane::Redis };
        self.send(lane, false, bytes, to)?;
        let pushes = messages().filter(|message| message[0] == b'>').count();
        self.unanswered_commands = self.unanswered_commands.saturating_sub(count - pushes);
        if !is_mixed || self.unanswered_commands > 0 {
            return Ok(());
        } else if !self.is_overlapping {
            to.tcp.tell_one(self.ends(Lane::Redis), Lull::Idle, to.scene)?;
        }
        if self.is_overlapping || self.has_selected { self.start_afresh(to) } else { Ok(()) }
    }

    /// Where no profile says what an opcode is, a response is the message that has the id of a
    /// waiting request, and another opcode.
    fn take_loom(&mut self, message: &[u8], to: &mut MessageOutlet<'_, '_, '_>) -> Outcome {
        let Ok(Header { opcode, correlation_id, .. }) = Header::decode(message) else {
            return Ok(());
        };
        if self.open_requests.len() > MOST_OPEN_REQUESTS {
            self.open_requests.clear();
        }
        let (asked, count) = self.open_requests.entry(correlation_id).or_insert((opcode, 0));
        let is_request = match to.scene.run.settings.profile.operation(opcode) {
            Some(Operation::Response(_)) => false,
            Some(Operation::Other) | None => *asked == opcode,
            Some(_) => true,
        };
        *count = if is_request { count.saturating_add(1) } else { count.saturating_sub(1) };
        if *count == 0 {
            self.open_requests.remove(&correlation_id);
        }
        self.send(Lane::Loom, is_request, message, to)
    }
}
