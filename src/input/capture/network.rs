//! Finds the TCP segment in each packet, and counts the packets that have none.

use std::collections::BTreeMap;

use super::block::Packet;
use super::fragments::Fragments;
use super::layers::{self, Carried, Fragment, Inside, Unread};
pub(crate) use super::segment::Segment;

/// A fragmented tunnel may carry fragments. Nothing real goes deeper than this.
const DEEPEST_FRAGMENTS: usize = 4;

#[derive(Default)]
pub(crate) struct Network {
    fragments: Fragments,
    unread: BTreeMap<Unread, u64>,
}

impl Network {
    /// Hands `take` the segment that the packet holds or completes, if any.
    #[inline(always)]
    pub fn unwrap<E>(
        &mut self,
        packet: &Packet<'_>,
        take: impl FnOnce(&Segment<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        if let Some(segment) = &layers::usual_segment(packet) {
            return take(segment);
        }
        match layers::of_packet(packet) {
            Ok(Inside::Segment(segment)) => return take(&segment),
            Ok(Inside::Fragment(fragment)) => return self.join(&fragment, packet.time, 1, take),
            Err(why) => self.count(why),
        }
        Ok(())
    }

    #[cold]
    fn join<E>(
        &mut self,
        fragment: &Fragment<'_>,
        time: Option<i64>,
        depth: usize,
        take: impl FnOnce(&Segment<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(bytes) = self.fragments.join(fragment, time) else { return Ok(()) };
        match layers::of_datagram(Carried { bytes: &bytes, ..fragment.piece }) {
            Ok(Inside::Segment(segment)) => return take(&segment),
            Ok(Inside::Fragment(inner)) if depth < DEEPEST_FRAGMENTS => {
                return self.join(&inner, time, depth + 1, take);
            }
            Ok(Inside::Fragment(_)) => self.count(Unread::Fragment),
            Err(why) => self.count(why),
        }
        Ok(())
    }

    pub fn count(&mut self, why: Unread) {
        *self.unread.entry(why).or_default() += 1;
    }

    /// How many packets gave no segment, for each reason.
    pub fn finish(mut self) -> BTreeMap<Unread, u64> {
        if self.fragments.unjoined > 0 {
            *self.unread.entry(Unread::Fragment).or_default() += self.fragments.unjoined;
        }
        self.unread
    }
}
