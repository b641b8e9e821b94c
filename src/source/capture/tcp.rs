//! TCP reassembly.
//!
//! Each side's bytes are delivered in order, and after the bytes that they acknowledge, so that a
//! response never comes before its request.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::net::SocketAddr;

use hashbrown::HashMap;

use super::half::{Half, Held, Moment, PLAUSIBLE_DISTANCE};
use super::network::Segment;
use crate::source::Limits;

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

type Ends = [SocketAddr; 2];

struct Connection<S> {
    /// `None` once closed. The rest stays, so that late retransmissions are known as such.
    state: Option<S>,
    halves: [Half; 2],
    first_packet: u64,
    last_packet: u64,
    is_reset: bool,
    is_queued: [bool; 2],
    counted_cost: usize,
}

impl<S: State> Connection<S> {
    /// Whether the segment starts another connection between the same ports.
    fn is_superseded_by(&mut self, side: usize, segment: &Segment<'_>) -> bool {
        let half = &mut self.halves[side];
        if segment.is_syn {
            return self.state.is_none() || half.is_anchored && half.syn != Some(segment.sequence);
        }
        if segment.payload.is_empty() || !half.is_anchored {
            return false;
        }
        let ahead = half.place(segment.sequence) - half.next;
        ahead < -PLAUSIBLE_DISTANCE || self.state.is_none() && ahead > 1
    }

    #[inline]
    fn accept<L: Listener<S>>(
        &mut self,
        side: usize,
        segment: &Segment<'_>,
        came: Moment,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        let [half, peer] = self.halves.get_disjoint_mut([side, 1 - side]).expect("two sides");
        if let Some(place) = peer.acknowledged_place(segment.acknowledged) {
            peer.acknowledged = peer.acknowledged.max(place);
        }
        let length = segment.payload.len() + segment.snapped;
        self.is_reset |= segment.is_reset;
        if segment.is_reset || length == 0 && !segment.is_syn && !segment.is_fin {
            return Ok(());
        }
        let place = half.place(segment.sequence.wrapping_add(segment.is_syn.into()));
        if segment.is_syn && !half.is_anchored {
            (half.syn, half.is_anchored, half.next) = (Some(segment.sequence), true, place);
        }
        if segment.is_fin {
            half.fin = Some(place + length as i64);
        }
        let Segment { payload, snapped, acknowledged, .. } = *segment;
        let is_next = half.is_anchored && place <= half.next && half.first_held().is_none();
        if is_next && snapped == 0 && !peer.is_behind(acknowledged) {
            self.deliver(side, place, payload, came, listener)?;
        } else if length > 0 && (!half.is_anchored || place + length as i64 > half.next) {
            half.hold(place, Held { bytes: payload.to_vec(), snapped, acknowledged, came });
        }
        self.drain(listener)
    }

    #[inline]
    fn deliver<L: Listener<S>>(
        &mut self,
        side: usize,
        place: i64,
        bytes: &[u8],
        came: Moment,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        let half = &mut self.halves[side];
        let fresh = bytes.get((half.next - place) as usize..).unwrap_or_default();
        half.next += fresh.len() as i64;
        match &mut self.state {
            Some(state) if !fresh.is_empty() => listener.data(state, side, fresh, came.time),
            _ => Ok(()),
        }
    }

    fn skip<L: Listener<S>>(
        &mut self,
        side: usize,
        gap: Gap,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        if let Gap::Lost(length) | Gap::Snapped(length) = gap {
            self.halves[side].next += length as i64;
        }
        self.state.as_mut().map_or(Ok(()), |state| listener.gap(state, side, gap))
    }

    /// Delivers every held segment whose turn has come, the earliest captured first.
    #[inline]
    fn drain<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        loop {
            let mut ready_since = |side: usize| {
                let (place, held) = self.halves[side].first_held()?;
                let (half, came, acknowledged) = (&self.halves[side], held.came, held.acknowledged);
                let is_next = half.is_anchored && place <= half.next;
                (is_next && !self.halves[1 - side].is_behind(acknowledged))
                    .then_some((came.packet, side))
            };
            let ready = [ready_since(0), ready_since(1)].into_iter().flatten().min();
            let Some((_, side)) = ready else { return Ok(()) };
            let Some((place, held)) = self.halves[side].take_first() else { return Ok(()) };
            self.deliver(side, place, &held.bytes, held.came, listener)?;
            let end = place + (held.bytes.len() + held.snapped) as i64;
            if let Ok(missing @ 1..) = u64::try_from(end - self.halves[side].next) {
                self.skip(side, Gap::Snapped(missing), listener)?;
            }
        }
    }

    /// When the segment came that has been first in line for longest, and its side.
    #[inline]
    fn waiting(&self) -> Option<(Moment, usize)> {
        let waiting = |side: usize| Some((self.halves[side].first_held()?.1.came, side));
        [waiting(0), waiting(1)].into_iter().flatten().min_by_key(|(came, _)| came.packet)
    }

    fn is_of_interest(&self) -> bool {
        self.state.as_ref().is_some_and(S::is_of_interest)
    }

    fn lacks_start(&self) -> bool {
        self.halves.iter().any(|half| !half.is_anchored && half.first_held().is_some())
    }

    /// Takes the earliest bytes seen for the start of a stream that has no handshake.
    fn settle_start<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        for side in 0..2 {
            let half = &mut self.halves[side];
            if let Some((place, _)) = half.first_held().filter(|_| !half.is_anchored) {
                (half.is_anchored, half.next) = (true, place);
                self.skip(side, Gap::Start, listener)?;
            }
        }
        self.drain(listener)
    }

    /// Stops waiting for whatever holds up the oldest segment.
    fn give_up_once<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        if self.lacks_start() {
            return self.settle_start(listener);
        }
        let Some((_, oldest)) = self.waiting() else { return Ok(()) };
        let hole = |side: usize| {
            let half = &self.halves[side];
            Some((side, half.first_held()?.0 - half.next)).filter(|(_, length)| *length > 0)
        };
        if let Some((side, length)) = hole(oldest).or(hole(1 - oldest)) {
            self.skip(side, Gap::Lost(length as u64), listener)?;
        } else {
            let number = self.halves[oldest].first_held().and_then(|(_, held)| held.acknowledged);
            let peer = &mut self.halves[1 - oldest];
            peer.waived = peer.acknowledged_place(number).unwrap_or(peer.waived);
        }
        self.drain(listener)
    }

    fn give_up<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        while self.waiting().is_some() {
            self.give_up_once(listener)?;
        }
        Ok(())
    }

    fn close<L: Listener<S>>(
        &mut self,
        evicted_by: Option<&str>,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        self.give_up(listener)?;
        for side in 0..2 {
            let half = &self.halves[side];
            let end = half.fin.unwrap_or(half.acknowledged - 1);
            if half.is_anchored && end > half.next {
                self.skip(side, Gap::Lost((end - half.next) as u64), listener)?;
            }
            if self.halves[side].fin.is_none() {
                self.skip(side, Gap::End, listener)?;
            }
        }
        let evicted_by = evicted_by.filter(|_| !self.is_reset);
        self.state.take().map_or(Ok(()), |state| listener.close(state, evicted_by))
    }

    fn cost(&self) -> usize {
        let own = size_of::<Self>() + 2 * size_of::<Ends>();
        own + self.halves[0].cost + self.halves[1].cost + self.state.as_ref().map_or(0, S::cost)
    }
}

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
        let connection = Connection {
            state: Some(listener.open(ends, client)),
            halves: Default::default(),
            first_packet: self.now.packet,
            last_packet: self.now.packet,
            is_reset: false,
            is_queued: [false; 2],
            counted_cost: 0,
        };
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
            while let Some(&(ends, since)) = self.queues[queue].front()
                && (is_overdue(queue, since) || self.queues[queue].len() > 2 * self.limits.flows)
            {
                self.queues[queue].pop_front();
                self.update(ends, |connection| {
                    connection.is_queued[queue] = false;
                    connection.settle_start(listener)?;
                    while connection.waiting().is_some_and(|(since, _)| is_overdue(HOLE, since)) {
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
