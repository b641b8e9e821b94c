//! Joins packets into whole messages, where nothing but their content says which belong together.
//!
//! A packet that starts like a message is one. Any other continues a message that lacks its end, if
//! exactly one has room for it. Where several do, they are all given up: none may be spliced.

use crate::codec::{loom, resp};
use crate::input::text::extracted::framing::{CacheProtocol, MessageExtent};

/// A message that has had no packet for so many others has lost its end.
const PATIENCE_PACKETS: u64 = 1024;
const MOST_UNFINISHED: usize = 64;
/// After one of many flows was lost track of, its packets may turn up among this many. LoomCache's
/// messages have no end mark that would show them, so none is continued meanwhile.
const UNSURE_PACKETS: u64 = 16;
/// A packet this short may be the start of a header, though it cannot show it.
const SHORTEST_START: usize = loom::HEADER;
/// How many headers in a packet of no known flow are tried as the place to go on at.
const MOST_TRIES: usize = 8;
/// A longer message is not parsed again for each of its packets.
const LONGEST_PROBED: usize = 64 * 1024;

/// Messages that one side has sent in a row.
pub(super) struct WholeMessages {
    pub protocol: CacheProtocol,
    pub bytes: Vec<u8>,
    /// The same for messages that are known to be of one flow, since they share a packet.
    pub burst: u64,
    /// Packets with another mark are of another flow.
    mark: u64,
}

pub(super) enum PacketPlacement {
    /// `bytes` may be empty.
    Placed(WholeMessages),
    /// It neither starts nor continues a message.
    Unknown(Vec<u8>),
}

struct UnfinishedMessage {
    start: WholeMessages,
    /// It is at least this long.
    needed: usize,
    last_packet: u64,
    last_length: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum PacketFit {
    No,
    Inside,
    /// It ends the message or its header, where a wrong packet would hardly do so.
    Ends,
}

/// Whether `bytes` are messages with likely headers, of which the last may lack its end.
fn is_chain(protocol: CacheProtocol, bytes: &[u8]) -> bool {
    let (length, next) = protocol.whole_messages(bytes);
    let is_likely =
        |start: &[u8]| start.len() < SHORTEST_START || CacheProtocol::starting(start).is_some();
    next != MessageExtent::NoMessage
        && (protocol == CacheProtocol::Redis
            || protocol.messages(bytes).chain([&bytes[length..]]).all(is_likely))
}

/// Where LoomCache's messages start in a packet that begins with the end of another.
fn chain_inside(packet: &[u8]) -> Option<usize> {
    let starts = memchr::memchr_iter(loom::MAGIC, packet);
    let starts = starts.filter(|&at| CacheProtocol::starting(&packet[at..]).is_some());
    starts.take(MOST_TRIES).find(|&at| is_chain(CacheProtocol::Loom, &packet[at..]))
}

impl UnfinishedMessage {
    fn is_loom(&self) -> bool {
        self.start.protocol == CacheProtocol::Loom
    }

    fn lacks_header(&self) -> bool {
        self.is_loom() && self.start.bytes.len() < loom::HEADER
    }

    /// What the message would come to with `more` behind it.
    fn with<T>(&mut self, more: &[u8], look: impl FnOnce(CacheProtocol, &[u8]) -> T) -> T {
        let WholeMessages { protocol, bytes, .. } = &mut self.start;
        bytes.extend_from_slice(more);
        let result = look(*protocol, bytes);
        bytes.truncate(bytes.len() - more.len());
        result
    }

    fn fit(&mut self, packet: &[u8], mark: u64) -> PacketFit {
        if self.start.mark != mark {
            return PacketFit::No;
        } else if self.start.bytes.len() + packet.len() < self.needed {
            return PacketFit::Inside;
        }
        let ends_header = self.lacks_header();
        self.with(packet, |protocol, bytes| match protocol.measure(bytes) {
            _ if !is_chain(protocol, bytes) => PacketFit::No,
            MessageExtent::Cut(_) if !ends_header => PacketFit::Inside,
            _ => PacketFit::Ends,
        })
    }

    /// Whether it is an array of Redis's that lacks whole elements, and `packet` could be the next.
    fn awaits_element(&mut self, packet: &[u8]) -> bool {
        let bytes = &self.start.bytes;
        let is_invalid = |protocol: CacheProtocol, bytes: &[u8]| {
            bytes.len() > LONGEST_PROBED || protocol.measure(bytes) == MessageExtent::NoMessage
        };
        self.start.protocol == CacheProtocol::Redis
            && bytes.ends_with(b"\r\n")
            && !resp::starts_command(packet)
            && (packet[0] == b'$' || !resp::starts_command(bytes))
            && self.with(b"?", is_invalid)
    }
}

#[derive(Default)]
pub(super) struct Untangler {
    unfinished: Vec<UnfinishedMessage>,
    packets: u64,
    /// How much of the messages that were given up is still to come, and since which packet.
    owed: usize,
    owed_since: u64,
    unsure_until: u64,
    has_many_flows: bool,
    /// The bytes of those messages.
    pub lost: u64,
    /// How many more of them were Redis commands than Redis replies.
    pub lost_commands_less_replies: isize,
    /// Whether a message has started while another lacked its end.
    pub is_tangled: bool,
}

impl Untangler {
    /// For the packets of any number of connections, and not the two flows of one.
    pub fn for_many_flows() -> Self {
        Self { has_many_flows: true, ..Self::default() }
    }

    pub fn held(&self) -> usize {
        self.unfinished.iter().map(|message| message.start.bytes.len()).sum()
    }

    pub fn is_at_rest(&self) -> bool {
        self.unfinished.is_empty() && self.owed == 0
    }

    /// `packet` is not empty.
    pub fn place(&mut self, packet: Vec<u8>, mark: u64) -> PacketPlacement {
        self.packets += 1;
        let oldest = self.packets.saturating_sub(PATIENCE_PACKETS);
        let is_full = self.unfinished.len() > MOST_UNFINISHED;
        self.give_up(|_, message| is_full || message.last_packet < oldest);
        if self.owed_since < oldest {
            self.owed = 0;
        }
        let may_start =
            |protocol: &CacheProtocol| protocol.measure(&packet) != MessageExtent::NoMessage;
        let is_short_start =
            packet.len() < SHORTEST_START && (self.is_at_rest() || packet[0] == loom::MAGIC);
        let short_start = CacheProtocol::ALL.into_iter().filter(|_| is_short_start).find(may_start);
        let Some(protocol) = CacheProtocol::starting(&packet).or(short_start) else {
            return self.continue_one(packet, mark);
        };
        let is_own = |message: &UnfinishedMessage| message.start.mark == mark;
        let awaiting: Vec<_> = (self.unfinished.iter_mut())
            .map(|message| {
                is_own(message)
                    && protocol == CacheProtocol::Redis
                    && message.awaits_element(&packet)
            })
            .collect();
        if awaiting.contains(&true) && !self.is_tangled {
            return self.continue_one(packet, mark);
        }
        self.is_tangled |= self.unfinished.iter().any(is_own);
        self.give_up(|index, _| awaiting[index]);
        let last_length = packet.len();
        self.split(
            WholeMessages { protocol, bytes: packet, burst: self.packets, mark },
            last_length,
        )
    }

    fn continue_one(&mut self, packet: Vec<u8>, mark: u64) -> PacketPlacement {
        let fits: Vec<_> =
            self.unfinished.iter_mut().map(|message| message.fit(&packet, mark)).collect();
        let having = |wanted| (0..fits.len()).filter(|&i| fits[i] == wanted).collect::<Vec<_>>();
        // Packets of a long message have one size, so such a packet may end another by chance.
        let is_usual = |&index: &usize| self.unfinished[index].last_length == packet.len();
        let only = match (&having(PacketFit::Ends)[..], &having(PacketFit::Inside)[..], self.owed) {
            ([], &[index], 0) => Some(index),
            (&[index], others, 0) if !others.iter().any(is_usual) => Some(index),
            _ => None,
        };
        let is_sure =
            |&index: &usize| self.packets > self.unsure_until || !self.unfinished[index].is_loom();
        let Some(index) = only.filter(is_sure) else {
            return self.pass_over(packet, mark, &fits);
        };
        let message = &mut self.unfinished[index];
        message.start.bytes.extend_from_slice(&packet);
        if message.start.bytes.len() < message.needed {
            (message.last_packet, message.last_length) = (self.packets, packet.len());
            return PacketPlacement::Placed(WholeMessages { bytes: Vec::new(), ..message.start });
        }
        let message = self.unfinished.remove(index);
        self.split(message.start, packet.len())
    }

    /// Gives up the messages that `packet` fits, and its own bytes up to where a message starts.
    fn pass_over(&mut self, mut packet: Vec<u8>, mark: u64, fits: &[PacketFit]) -> PacketPlacement {
        let mut fitting =
            self.unfinished.iter().zip(fits).filter(|(_, fit)| **fit != PacketFit::No);
        let hides_length = fitting.any(|(message, _)| message.lacks_header());
        let owed = self.give_up(|index, _| fits[index] != PacketFit::No).saturating_add(self.owed);
        let (chain, length) = (chain_inside(&packet), packet.len());
        let passed = chain.unwrap_or(length);
        if self.has_many_flows && (hides_length || passed > owed) {
            self.unsure_until = self.packets + UNSURE_PACKETS;
        }
        if owed == 0 && chain.is_none() {
            return PacketPlacement::Unknown(packet);
        }
        (self.owed, self.owed_since) = (owed.saturating_sub(passed), self.packets);
        self.is_tangled |= owed > 0;
        self.lost += passed as u64;
        let (protocol, bytes) = (CacheProtocol::Loom, packet.split_off(passed));
        self.split(WholeMessages { protocol, bytes, burst: self.packets, mark }, length)
    }

    /// Keeps back the last message of `messages`, if it lacks its end.
    fn split(&mut self, mut messages: WholeMessages, last_length: usize) -> PacketPlacement {
        let (length, next) = messages.protocol.whole_messages(&messages.bytes);
        let rest = match length {
            0 => std::mem::take(&mut messages.bytes),
            _ => messages.bytes.split_off(length),
        };
        match next {
            MessageExtent::Cut(needed) if !rest.is_empty() => {
                let (start, last_packet) =
                    (WholeMessages { bytes: rest, ..messages }, self.packets);
                self.unfinished.push(UnfinishedMessage { start, needed, last_packet, last_length });
            }
            _ => self.lost += rest.len() as u64,
        }
        PacketPlacement::Placed(messages)
    }

    /// Returns how many bytes the messages that it gives up still lack.
    fn give_up(&mut self, is_lost: impl Fn(usize, &UnfinishedMessage) -> bool) -> usize {
        let (mut index, mut lacking) = (0, 0usize);
        self.unfinished.retain(|message| {
            let (length, is_lost) = (message.start.bytes.len(), is_lost(index, message));
            if is_lost {
                self.lost += length as u64;
                if message.start.protocol == CacheProtocol::Redis {
                    let is_command = resp::starts_command(&message.start.bytes);
                    self.lost_commands_less_replies += if is_command { 1 } else { -1 };
                }
                lacking = lacking.saturating_add(message.needed.saturating_sub(length));
            }
            index += 1;
            !is_lost
        });
        lacking
    }

    pub fn give_up_all(&mut self) {
        let owed = self.give_up(|_, _| true);
        (self.owed, self.owed_since) = (self.owed.saturating_add(owed), self.packets);
    }
}
