//! TCP reassembly: which connection a segment belongs to, and how long a hole is waited for.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::net::SocketAddr;

use hashbrown::HashMap;

use super::connection::Connection;
use super::half::{Half, Moment};
use super::network::Segment;
use crate::input::Limits;

/// A hole is given up once both this time and this many packets have passed.
const PATIENCE_NANOS: i64 = 2_000_000_000;
const PATIENCE_PACKETS: u64 = 32;
/// Without a handshake, this many packets may still bring an earlier start.
const START_PACKETS: u64 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gap {
    /// The capture began after the connection did.
    Start,
    Lost(u64),
    /// Cut off by the snap length.
    Snapped(u64),
    /// The capture ended before the connection did.
    End,
}

/// What a listener keeps for each connection.
pub(crate) trait State {
    /// The bytes that it holds.
    fn cost(&self) -> usize;

    /// Whether anything would be lost if the connection were forgotten.
    fn is_of_interest(&self) -> bool;
}

/// Hears the ordered bytes of each connection. A side is an index into its two ends.
pub(crate) trait Listener<S> {
    type Error;

    /// `client` is the side that sent the SYN, if it was seen.
    fn open(&mut self, ends: [SocketAddr; 2], client: Option<usize>) -> S;

    fn data(
        &mut self,
        state: &mut S,
        side: usize,
        bytes: &[u8],
        time: Option<i64>,
    ) -> Result<(), Self::Error>;

    fn gap(&mut self, state: &mut S, side: usize, gap: Gap) -> Result<(), Self::Error>;

    /// `evicted_by` is the flag of the limit that the connection had to give way to.
    fn close(&mut self, state: S, evicted_by: Option<&str>) -> Result<(), Self::Error>;
}

pub(super) type Ends = [SocketAddr; 2];

/// What a connection is waiting for, as an index into the queues.
const START: usize = 0;
const HOLE: usize = 1;

pub(crate) struct Reassembler<S> {
    connections: HashMap<Ends, Box<Connection<S>>, foldhash::fast::RandomState>,
    queues: [VecDeque<(Ends, Moment)>; 2],
    now: Moment,
    cost: usize,
    limits: Limits,
}

impl<S: State> Reassembler<S> {
    pub fn new(limits: Limits) -> Self {
        let (connections, queues) = Default::default();
        Self { connections, queues, now: Moment { packet: 0, time: None }, cost: 0, limits }
    }

    #[inline]
    pub fn accept<L: Listener<S>>(
        &mut self,
        segment: &Segment<'_>,
        time: Option<i64>,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        self.now = Moment { packet: self.now.packet + 1, time };
        let (now, side) = (self.now, usize::from(segment.from > segment.to));
        let ends = if side == 0 { [segment.from, segment.to] } else { [segment.to, segment.from] };
        let known = self.connections.get_mut(&ends);
        if known.is_none_or(|known| known.is_superseded_by(side, segment)) {
            if !segment.is_syn && segment.payload.len() + segment.snapped == 0 {
                return Ok(());
            }
            let client = if segment.acknowledged.is_some() { 1 - side } else { side };
            self.open(ends, segment.is_syn.then_some(client), listener)?;
        }
        self.update(ends, |connection| {
            connection.last_packet = now.packet;
            connection.accept(side, segment, now, listener)?;
            if connection.halves.iter().all(Half::is_finished) {
                connection.close(None, listener)?;
            }
            Ok::<_, L::Error>(())
        })?;
        self.give_up_overdue(listener)?;
        if self.cost > self.limits.flow_memory { self.free_memory(listener) } else { Ok(()) }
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
        let connection = Connection::new(listener.open(ends, client), self.now.packet);
        self.connections.insert(ends, Box::new(connection));
        Ok(())
    }

    /// Changes a connection, and keeps the total cost and the queues in step with it.
    #[inline]
    fn update<E>(
        &mut self,
        ends: Ends,
        change: impl FnOnce(&mut Connection<S>) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(connection) = self.connections.get_mut(&ends) else { return Ok(()) };
        change(connection)?;
        let cost = connection.cost();
        self.cost = self.cost + cost - std::mem::replace(&mut connection.counted_cost, cost);
        if let Some((since, _)) = connection.waiting() {
            let queue = if connection.lacks_start() { START } else { HOLE };
            if !std::mem::replace(&mut connection.is_queued[queue], true) {
                self.queues[queue].push_back((ends, since));
            }
        }
        Ok(())
    }

    #[inline]
    fn give_up_overdue<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        let now = self.now;
        let is_overdue = |queue: usize, since: Moment| {
            let packets = now.packet - since.packet;
            let waited = now.time.zip(since.time).map(|(now, since)| now.saturating_sub(since));
            match queue {
                START => packets >= START_PACKETS,
                _ => packets >= PATIENCE_PACKETS && waited.is_some_and(|t| t >= PATIENCE_NANOS),
            }
        };
        for queue in [START, HOLE] {
            while let Some(&(ends, since)) = self.queues[queue].front() {
                // Closed connections leave their places behind, and a capture may have no times.
                let is_full = self.queues[queue].len() > 2 * self.limits.flows;
                if !is_full && !is_overdue(queue, since) {
                    break;
                }
                self.queues[queue].pop_front();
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

    fn free_memory<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        let enough = self.limits.flow_memory / 8 * 7;
        // What costs nothing goes first, then the waiting for holes, and only then a connection.
        for stage in 0..3 {
            let rank = |connection: &Connection<S>| {
                (Reverse(connection.counted_cost), connection.last_packet)
            };
            for ends in self.ranked(rank) {
                let is_free = self
                    .connections
                    .get(&ends)
                    .is_some_and(|c| !c.is_of_interest() && c.waiting().is_none());
                match stage {
                    _ if self.cost <= enough => return Ok(()),
                    0 if !is_free => {}
                    1 => self.update(ends, |connection| connection.give_up(listener))?,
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
        let Some(mut connection) = self.connections.remove(&ends) else { return Ok(()) };
        self.cost -= connection.counted_cost;
        connection.close(why, listener)
    }

    fn ranked<K: Ord>(&self, rank: impl Fn(&Connection<S>) -> K) -> Vec<Ends> {
        let mut all: Vec<_> = self.connections.iter().map(|(ends, c)| (rank(c), *ends)).collect();
        all.sort_unstable();
        all.into_iter().map(|(_, ends)| ends).collect()
    }

    /// Stops waiting for anything. A live capture that has gone quiet will not fill its holes.
    pub fn stop_waiting<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        for queue in [START, HOLE] {
            while let Some((ends, _)) = self.queues[queue].pop_front() {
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
        let all = self.ranked(|connection| connection.first_packet);
        all.into_iter().try_for_each(|ends| self.remove(ends, None, listener))
    }
}
