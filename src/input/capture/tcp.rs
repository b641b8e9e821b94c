//! TCP reassembly: which connection a segment belongs to, and how long a hole is waited for.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::net::SocketAddr;

use hashbrown::HashMap;

use super::block::NANOS_A_SECOND;
use super::connection::TcpConnection;
use super::half::PacketTime;
pub(crate) use super::listener::{ConnectionState, Listener};
use super::listener::{Lull, PacketNumber};
use super::nat::{FIRST_SEGMENTS, Translations};
use super::segment::{Between, ConnectionKey, Ends, InOrder, Segment, ends_and_side};
use crate::input::InputLimits;

/// A hole is given up once both this time and this many packets have passed.
const PATIENCE_NANOS: i64 = 2 * NANOS_A_SECOND;
const PATIENCE_PACKETS: u64 = 32;
/// Without a handshake, this many packets may still bring an earlier start.
const START_PACKETS: u64 = 16;

/// What a connection is waiting for, as an index into the queues.
const START: usize = 0;
const HOLE: usize = 1;

pub(crate) struct Reassembler<S> {
    connections: HashMap<ConnectionKey, Box<TcpConnection<S>>, foldhash::fast::RandomState>,
    backlog: Backlog,
    translations: Translations,
    now: PacketTime,
    /// When the connections were last told of their silence.
    last_round: PacketTime,
    limits: InputLimits,
}

/// What all connections hold, and wait for.
#[derive(Default)]
struct Backlog {
    queues: [VecDeque<(Ends, PacketTime)>; 2],
    cost: usize,
}

impl Backlog {
    /// Call it after each change to a connection.
    #[inline]
    fn update<S: ConnectionState>(&mut self, ends: &Ends, connection: &mut TcpConnection<S>) {
        let cost = connection.cost();
        self.cost = self.cost + cost - std::mem::replace(&mut connection.counted_cost, cost);
        if connection.holds_segments()
            && let Some((since, _)) = connection.waiting()
        {
            let queue = if connection.lacks_start() { START } else { HOLE };
            if !std::mem::replace(&mut connection.is_queued[queue], true) {
                self.queues[queue].push_back((*ends, since));
            }
        }
    }
}

impl<S: ConnectionState> Reassembler<S> {
    pub fn new(limits: InputLimits) -> Self {
        let (connections, backlog, translations) = Default::default();
        let now = PacketTime { packet: 0, time: None, number_in_file: None };
        Self { connections, backlog, translations, now, last_round: now, limits }
    }

    /// The segments that follow are those of this packet.
    pub fn begin_packet(&mut self, number: PacketNumber) {
        self.now.number_in_file = number;
    }

    /// How many packets repeated another under translated addresses.
    pub fn copied_packets(&self) -> u64 {
        self.translations.copied_packets
    }

    #[inline]
    pub fn accept<L: Listener<S>>(
        &mut self,
        segment: &Segment<'_>,
        time: Option<i64>,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        (self.now.packet, self.now.time) = (self.now.packet + 1, time);
        if self.translations.is_empty()
            && let Some((ConnectionKey(ends), connection)) =
                self.connections.get_key_value_mut(&Between(&segment.from, &segment.to))
            && let side = usize::from(segment.from != ends[0])
            && connection.data_segments >= FIRST_SEGMENTS
            && !connection.is_superseded_by(side, segment)
        {
            connection.accept(side, segment, &self.now, listener)?;
            self.backlog.update(ends, connection);
            return self.keep_house(listener);
        }
        self.accept_if_no_copy(segment, listener)
    }

    /// For a segment that may open a connection, or repeat another under translated addresses.
    #[inline(never)]
    fn accept_if_no_copy<L: Listener<S>>(
        &mut self,
        segment: &Segment<'_>,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        let now = self.now;
        let translated = if self.translations.is_empty() {
            None
        } else {
            self.translations.translate(segment, now)
        };
        let segment = translated.as_ref().unwrap_or(segment);
        let (ends, side) = ends_and_side(segment.from, segment.to);
        let known = self.connections.get_mut(&ConnectionKey(ends));
        let known = known.and_then(|known| {
            (!known.is_superseded_by(side, segment)).then_some(known.data_segments)
        });
        let earlier_data = known.unwrap_or(0);
        if earlier_data < FIRST_SEGMENTS
            && translated.is_none()
            && self.is_new_copy(segment, earlier_data == 0)
        {
            return Ok(());
        }
        if known.is_none() {
            if !segment.is_syn && segment.payload.len() + segment.snapped == 0 {
                return Ok(());
            }
            let client = if segment.acknowledged.is_some() { 1 - side } else { side };
            self.open(ends, segment.is_syn.then_some(client), listener)?;
        }
        self.update(ends, |connection| connection.accept(side, segment, &now, listener))?;
        self.keep_house(listener)
    }

    pub fn append<L: Listener<S>>(
        &mut self,
        piece: &InOrder<'_>,
        time: Option<i64>,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        self.now = PacketTime { packet: self.now.packet + 1, time, ..self.now };
        let (now, (ends, side)) = (self.now, ends_and_side(piece.ends[0], piece.ends[1]));
        if !self.connections.contains_key(&ConnectionKey(ends)) {
            self.open(ends, None, listener)?;
        }
        self.update(ends, |connection| {
            connection.last_packet = now.packet;
            connection.append(side, piece, &now, listener)
        })?;
        self.keep_house(listener)
    }

    /// The connection between two addresses has no more bytes.
    pub fn end<L: Listener<S>>(
        &mut self,
        [from, to]: [SocketAddr; 2],
        listener: &mut L,
    ) -> Result<(), L::Error> {
        self.remove(ends_and_side(from, to).0, None, listener)
    }

    /// Does what has become due with the latest packet.
    #[inline]
    fn keep_house<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        if self.backlog.queues.iter().any(|queue| !queue.is_empty()) {
            self.give_up_overdue(listener)?;
        }
        let PacketTime { packet, time, .. } = self.now;
        // Rare enough that visiting every connection adds little to each packet.
        if packet - self.last_round.packet > self.connections.len() as u64
            && time.is_some_and(|time| {
                time.abs_diff(self.last_round.time.unwrap_or(0)) >= NANOS_A_SECOND as u64
            })
        {
            self.tell_of_silence(0, listener)?;
        }
        if self.backlog.cost > self.limits.flow_memory {
            self.free_memory(listener)
        } else {
            Ok(())
        }
    }

    /// Whether the segment shows its connection to be another's copy, which is then noted.
    fn is_new_copy(&mut self, segment: &Segment<'_>, is_first: bool) -> bool {
        let has_data = !segment.payload.is_empty();
        let repeated = has_data.then(|| self.translations.repeated_by(segment, self.now, is_first));
        let Some(original) = repeated.flatten() else { return false };
        let (ends, side) = ends_and_side(original.path.0, original.path.1);
        self.connections
            .get(&ConnectionKey(ends))
            .is_some_and(|known| known.may_be_under_way(side, original.came))
            && self.translations.add(segment, original.path)
    }

    /// Tells each connection that nothing more came until `extra_nanos` after the latest packet.
    pub fn tell_of_silence<L: Listener<S>>(
        &mut self,
        extra_nanos: i64,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        self.last_round = self.now;
        let Some(time) = self.now.time else { return Ok(()) };
        self.tell_all(Lull::SilentUntil(time.saturating_add(extra_nanos)), listener)
    }

    pub fn tell_one<L: Listener<S>>(
        &mut self,
        [from, to]: [SocketAddr; 2],
        lull: Lull,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        self.update(ends_and_side(from, to).0, |known| known.lull(lull, listener))
    }

    pub fn tell_all<L: Listener<S>>(
        &mut self,
        lull: Lull,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        let known = self.connections.iter().filter(|(_, connection)| connection.is_of_interest());
        let mut known: Vec<_> =
            known.map(|(ends, connection)| (connection.last_packet, ends.0)).collect();
        known.sort_unstable_by_key(|(last_packet, _)| *last_packet);
        known.into_iter().try_for_each(|(_, ends)| self.tell_one(ends, lull, listener))
    }

    fn open<L: Listener<S>>(
        &mut self,
        ends: Ends,
        client: Option<usize>,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        self.remove(ends, None, listener)?;
        if self.connections.len() >= self.limits.flows {
            // Many at once, so that the sort is paid for seldom.
            let ranked =
                self.ranked(|connection| (connection.is_of_interest(), connection.last_packet));
            for &oldest in &ranked[..ranked.len().div_ceil(8)] {
                self.remove(oldest, Some("--max-flows"), listener)?;
            }
        }
        let connection = TcpConnection::new(listener.open(ends, client), self.now.packet);
        self.connections.insert(ConnectionKey(ends), Box::new(connection));
        Ok(())
    }

    /// Changes a connection, and keeps the total cost and the queues in step with it.
    #[inline]
    fn update<E>(
        &mut self,
        ends: Ends,
        change: impl FnOnce(&mut TcpConnection<S>) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(connection) = self.connections.get_mut(&ConnectionKey(ends)) else {
            return Ok(());
        };
        change(connection)?;
        self.backlog.update(&ends, connection);
        Ok(())
    }

    #[inline(never)]
    fn give_up_overdue<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        let now = self.now;
        let is_overdue = |queue: usize, since: PacketTime| {
            let packets = now.packet - since.packet;
            let waited = now.time.zip(since.time).map(|(now, since)| now.saturating_sub(since));
            match queue {
                START => packets >= START_PACKETS,
                _ => packets >= PATIENCE_PACKETS && waited.is_some_and(|t| t >= PATIENCE_NANOS),
            }
        };
        for queue in [START, HOLE] {
            while let Some(&(ends, since)) = self.backlog.queues[queue].front() {
                // Closed connections leave their places behind, and a capture may have no times.
                let is_full = self.backlog.queues[queue].len() > 2 * self.limits.flows;
                if !is_full && !is_overdue(queue, since) {
                    break;
                }
                self.backlog.queues[queue].pop_front();
                self.update(ends, |connection| {
                    connection.is_queued[queue] = false;
                    connection.settle_start(listener)?;
                    while connection
                        .waiting()
                        .is_some_and(|(since, _)| is_full || is_overdue(HOLE, since))
                    {
                        connection.give_up_once(listener)?;
                    }
                    Ok::<_, L::Error>(())
                })?;
            }
        }
        Ok(())
    }

    #[cold]
    fn free_memory<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        let enough = self.limits.flow_memory / 8 * 7;
        // First goes what is of no interest, then all waiting, and only then a connection.
        for stage in 0..3 {
            let rank = |connection: &TcpConnection<S>| {
                (Reverse(connection.counted_cost), connection.last_packet)
            };
            for ends in self.ranked(rank) {
                let is_free = self
                    .connections
                    .get(&ConnectionKey(ends))
                    .is_some_and(|c| !c.is_of_interest() && c.waiting().is_none());
                match stage {
                    _ if self.backlog.cost <= enough => return Ok(()),
                    0 if !is_free => {}
                    1 => self.update(ends, |connection| {
                        connection.give_up(listener)?;
                        connection.lull(Lull::ShortOfMemory, listener)
                    })?,
                    _ => self.remove(ends, Some("--max-flow-memory"), listener)?,
                }
            }
        }
        Ok(())
    }

    fn remove<L: Listener<S>>(
        &mut self,
        ends: Ends,
        why: Option<&str>,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        let Some(mut connection) = self.connections.remove(&ConnectionKey(ends)) else {
            return Ok(());
        };
        self.backlog.cost -= connection.counted_cost;
        self.translations.forget(&ends);
        connection.close(why, listener)
    }

    fn ranked<K: Ord>(&self, rank: impl Fn(&TcpConnection<S>) -> K) -> Vec<Ends> {
        let mut all: Vec<_> = self.connections.iter().map(|(ends, c)| (rank(c), ends.0)).collect();
        all.sort_unstable();
        all.into_iter().map(|(_, ends)| ends).collect()
    }

    /// Stops waiting for earlier bytes of the connections that have no handshake.
    pub fn settle_starts<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        while let Some((ends, _)) = self.backlog.queues[START].pop_front() {
            self.update(ends, |connection| {
                connection.is_queued[START] = false;
                connection.settle_start(listener)
            })?;
        }
        Ok(())
    }

    pub fn stop_waiting<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        for queue in [START, HOLE] {
            while let Some((ends, _)) = self.backlog.queues[queue].pop_front() {
                self.update(ends, |connection| {
                    connection.is_queued[queue] = false;
                    connection.give_up(listener)
                })?;
            }
        }
        Ok(())
    }

    pub fn finish<L: Listener<S>>(mut self, listener: &mut L) -> Result<(), L::Error> {
        self.stop_waiting(listener)?;
        self.tell_of_silence(0, listener)?;
        let all = self.ranked(|connection| connection.first_packet);
        all.into_iter().try_for_each(|ends| self.remove(ends, None, listener))
    }
}
