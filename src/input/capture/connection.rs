//! Both directions of a TCP connection.
//!
//! Each side's bytes are delivered in order, and after the bytes that they acknowledge, so that a
//! response never comes before its request.

use super::half::{Half, HeldSegment, PLAUSIBLE_DISTANCE, PacketTime};
use super::listener::{ConnectionState, Gap, Listener, Lull};
use super::segment::{Ends, InOrder, Segment};

pub(super) struct TcpConnection<S> {
    /// `None` once closed. The rest stays, so that late retransmissions are known as such.
    pub state: Option<S>,
    pub halves: [Half; 2],
    pub first_packet: u64,
    pub last_packet: u64,
    /// How many segments with data there were, counted up to 255.
    pub data_segments: u8,
    is_reset: bool,
    first_to_close: Option<usize>,
    pub is_queued: [bool; 2],
    pub counted_cost: usize,
}

impl<S: ConnectionState> TcpConnection<S> {
    pub fn new(state: S, packet: u64) -> Self {
        let (halves, is_reset, is_queued, counted_cost) = Default::default();
        Self {
            state: Some(state),
            halves,
            first_packet: packet,
            last_packet: packet,
            data_segments: 0,
            is_reset,
            first_to_close: None,
            is_queued,
            counted_cost,
        }
    }

    /// Whether the segment starts another connection between the same ports.
    #[inline]
    pub fn is_superseded_by(&mut self, side: usize, segment: &Segment<'_>) -> bool {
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

    #[inline(always)]
    pub fn accept<L: Listener<S>>(
        &mut self,
        side: usize,
        segment: &Segment<'_>,
        came: &PacketTime,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        self.last_packet = came.packet;
        self.deliver_or_hold(side, segment, came, listener)?;
        if self.halves.iter().all(Half::is_finished) { self.close(None, listener) } else { Ok(()) }
    }

    #[inline(always)]
    fn deliver_or_hold<L: Listener<S>>(
        &mut self,
        side: usize,
        segment: &Segment<'_>,
        came: &PacketTime,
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
        // The answer to a SYN tells where the other stream starts too.
        if let Some(first) = segment.acknowledged.filter(|_| segment.is_syn && !peer.is_anchored) {
            let place = peer.place(first);
            (peer.syn, peer.is_anchored, peer.next) = (Some(first.wrapping_sub(1)), true, place);
        }
        if segment.is_fin {
            half.fin = Some(place + length as i64);
            self.first_to_close.get_or_insert(side);
        }
        if length > 0 {
            half.last_data = came.packet;
            self.data_segments = self.data_segments.saturating_add(1);
        }
        let Segment { payload, snapped, acknowledged, .. } = *segment;
        let is_next = half.is_anchored && place <= half.next && half.first_held().is_none();
        if is_next && snapped == 0 && !peer.is_behind(acknowledged) {
            self.deliver(side, place, payload, came, listener)?;
        } else if length > 0 && (!half.is_anchored || place + length as i64 > half.next) {
            let (bytes, came) = (payload.to_vec(), *came);
            half.hold(place, HeldSegment { bytes, snapped, acknowledged, came });
        }
        if self.holds_segments() { self.drain(listener) } else { Ok(()) }
    }

    /// Delivers bytes that have no sequence number, and are known to come next.
    pub fn append<L: Listener<S>>(
        &mut self,
        side: usize,
        piece: &InOrder<'_>,
        came: &PacketTime,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        for side in 0..2 {
            if !std::mem::replace(&mut self.halves[side].is_anchored, true) && !piece.is_from_start
            {
                self.skip(side, Gap::Start, listener)?;
            }
        }
        self.deliver(side, self.halves[side].next, piece.bytes, came, listener)?;
        if piece.missing > 0 { self.skip(side, Gap::Lost(piece.missing), listener) } else { Ok(()) }
    }

    #[inline(always)]
    fn deliver<L: Listener<S>>(
        &mut self,
        side: usize,
        place: i64,
        bytes: &[u8],
        came: &PacketTime,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        let half = &mut self.halves[side];
        let fresh = bytes.get((half.next - place) as usize..).unwrap_or_default();
        half.next += fresh.len() as i64;
        match &mut self.state {
            Some(state) if !fresh.is_empty() => {
                listener.data(state, side, fresh, came.time, came.number_in_file)
            }
            _ => Ok(()),
        }
    }

    fn skip<L: Listener<S>>(
        &mut self,
        side: usize,
        gap: Gap,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        self.halves[side].next += gap.length() as i64;
        self.state.as_mut().map_or(Ok(()), |state| listener.gap(state, side, gap))
    }

    /// Delivers every held segment whose turn has come, the earliest captured first.
    #[inline(never)]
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
            self.deliver(side, place, &held.bytes, &held.came, listener)?;
            let end = place + (held.bytes.len() + held.snapped) as i64;
            if let Ok(missing @ 1..) = u64::try_from(end - self.halves[side].next) {
                self.skip(side, Gap::Snapped(missing), listener)?;
            }
        }
    }

    #[inline]
    pub fn holds_segments(&self) -> bool {
        self.halves.iter().any(|half| half.cost > 0)
    }

    /// When the segment came that has been first in line for longest, and its side.
    #[inline]
    pub fn waiting(&self) -> Option<(PacketTime, usize)> {
        let waiting = |side: usize| Some((self.halves[side].first_held()?.1.came, side));
        [waiting(0), waiting(1)].into_iter().flatten().min_by_key(|(came, _)| came.packet)
    }

    /// Whether a segment that `side` sent at `came` may still have been on its way since.
    pub fn may_be_under_way(&self, side: usize, came: PacketTime) -> bool {
        let was_answered =
            self.halves[side].syn.is_some() && self.halves[1 - side].last_data > came.packet;
        self.state.is_some() && !was_answered
    }

    /// Tells the listener, unless a segment is waiting.
    pub fn lull<L: Listener<S>>(&mut self, lull: Lull, listener: &mut L) -> Result<(), L::Error> {
        let is_waiting = self.waiting().is_some();
        self.state
            .as_mut()
            .filter(|_| !is_waiting)
            .map_or(Ok(()), |state| listener.lull(state, lull))
    }

    pub fn is_of_interest(&self) -> bool {
        self.state.as_ref().is_some_and(S::is_of_interest)
    }

    pub fn lacks_start(&self) -> bool {
        self.halves.iter().any(|half| !half.is_anchored && half.first_held().is_some())
    }

    /// Takes the earliest bytes seen for the start of a stream that has no handshake.
    pub fn settle_start<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        for side in 0..2 {
            let half = &mut self.halves[side];
            if let Some((place, _)) = half.first_held().filter(|_| !half.is_anchored) {
                let first = place + i64::from(half.starts_with_keep_alive());
                (half.is_anchored, half.next) = (true, first);
                self.skip(side, Gap::Start, listener)?;
            }
        }
        self.drain(listener)
    }

    /// Stops waiting for whatever holds up the oldest segment.
    pub fn give_up_once<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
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

    pub fn give_up<L: Listener<S>>(&mut self, listener: &mut L) -> Result<(), L::Error> {
        while self.waiting().is_some() {
            self.give_up_once(listener)?;
        }
        Ok(())
    }

    pub fn close<L: Listener<S>>(
        &mut self,
        evicted_by: Option<&str>,
        listener: &mut L,
    ) -> Result<(), L::Error> {
        self.give_up(listener)?;
        for side in 0..2 {
            let half = &self.halves[side];
            let end = half.fin.unwrap_or(half.acknowledged - 1);
            if !half.is_anchored {
                self.skip(side, Gap::Start, listener)?;
            } else if end > half.next {
                self.skip(side, Gap::Lost((end - half.next) as u64), listener)?;
            }
            if self.halves[side].fin.is_none() {
                self.skip(side, Gap::End, listener)?;
            }
        }
        let is_orderly = !self.is_reset && self.halves.iter().all(Half::is_finished);
        if let Some(side) = self.first_to_close.filter(|_| is_orderly) {
            self.lull(Lull::ClosedBy(side), listener)?;
        }
        let evicted_by = evicted_by.filter(|_| !self.is_reset);
        self.state.take().map_or(Ok(()), |state| listener.close(state, evicted_by))
    }

    #[inline]
    pub fn cost(&self) -> usize {
        let own = size_of::<Self>() + 2 * size_of::<Ends>();
        own + self.halves[0].cost + self.halves[1].cost + self.state.as_ref().map_or(0, S::cost)
    }
}
