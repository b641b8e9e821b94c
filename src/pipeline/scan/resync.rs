//! Reads records that have a magic and a length, and finds the next one after damage.

use super::damage::{AddedBytes, Damage, FollowingBytes, Symptom};
use super::lookahead::{ChainLink, LOOKAHEAD, Lookahead, Need};
use super::skim::Skimmer;
use super::{Context, Framing, Scanner};
use crate::codec::damage::DamageCause;
use crate::codec::{DecodeError, ErrorKind};
use crate::input::{SLICE, ScanStep, Tail};
use crate::pipeline::Outcome;
use crate::report::{Action, Reason};

/// A cut record that claims more than this has a damaged length, which says nothing of its extent.
const LONGEST_CLAIM: usize = 64 << 20;
/// Inside what a cut record claims, records may be its payload. So many in a row are not.
const CHAIN_INSIDE_CLAIM: usize = 3;
const CHAIN_AT_PAYLOAD_START: usize = 64;
/// Kept before the place of the search, to see whether a record stands behind its own length.
const LOOKBEHIND: usize = 4;

struct ResyncSearch {
    damage: Damage,
    /// No record starts before this offset.
    from: u64,
    /// The extent that a cut record claims for its payload.
    claim: std::ops::Range<u64>,
}

enum Decision {
    Keep(usize),
    /// A record of the first length that damage follows, which ends after the second.
    Examine(usize, usize),
    /// Damage of a known length.
    Skip(Symptom, usize),
    /// Damage that goes on at least this far.
    Search(Symptom, usize),
    Done,
}

pub(crate) struct Resync<F> {
    framing: F,
    skimmer: Skimmer,
    search: Option<ResyncSearch>,
    /// TCP loses bytes only at gaps that are known, so no record in a flow is a splice.
    is_flow: bool,
    follows_record: bool,
    has_seen_damage: bool,
    /// What was added to the last record.
    added: Option<AddedBytes>,
}

impl<F: Framing> Resync<F> {
    pub fn new(framing: F) -> Self {
        Self {
            framing,
            skimmer: Skimmer::default(),
            search: None,
            is_flow: false,
            follows_record: false,
            has_seen_damage: false,
            added: None,
        }
    }

    pub fn for_flow(framing: F) -> Self {
        Self { is_flow: true, ..Self::new(framing) }
    }

    /// The flow began before the capture did. `skipped` bytes of it are known to hold no record.
    pub fn start_midway(&mut self, skipped: u64) {
        let mut damage = Damage::new(Symptom::Start, 0);
        damage.length = skipped;
        self.search = Some(ResyncSearch { damage, from: skipped, claim: 0..0 });
    }

    /// Gives up `left`, which `scan` has not consumed, since the flow goes on at `resumes_at`.
    /// Returns how many bytes belong to a record that the gap has cut.
    pub fn interrupt(
        &mut self,
        mut left: &[u8],
        mut offset: u64,
        resumes_at: u64,
        context: &mut Context<'_, '_>,
    ) -> Outcome<usize> {
        while self.search.is_some() {
            let Ok(end) = self.seek(left, offset, Tail::End, 0, context)? else { break };
            (left, offset) = (&left[end..], offset + end as u64);
            let step = self.scan(left, offset, Tail::Paused, context)?;
            (left, offset) = (&left[step.consumed..], offset + step.consumed as u64);
        }
        let claimed = self.framing.measure(left, offset).err().and_then(|error| error.needed());
        let from = resumes_at
            .max(offset + claimed.filter(|_| left.len() >= F::HEADER_LENGTH).unwrap_or(0) as u64);
        context.run.dropped(&context.origin.at(offset, left.len()), left)?;
        self.search =
            Some(ResyncSearch { damage: Damage::new(Symptom::Gap, resumes_at), from, claim: 0..0 });
        Ok(left.len())
    }

    fn decide(&mut self, look: (&[u8], u64, Tail, usize), at: usize) -> Result<Decision, Need> {
        let (bytes, offset, tail, longest) = look;
        let mut look = Lookahead { framing: &mut self.framing, bytes, offset, tail, longest };
        let link = look.link(at)?;
        match link {
            ChainLink::End => return Ok(Decision::Done),
            ChainLink::Whole(length)
                if self.is_flow
                    || look.is_boundary(at + length)?
                    || look.is_confirmed(at + length)? =>
            {
                let is_wary = self.has_seen_damage && !self.is_flow;
                let inner = is_wary.then(|| look.swallowed_exactly(at, at + length)).flatten();
                let error = inner.and_then(|inner| {
                    Some((inner, look.framing.measure(&bytes[at..inner], u64::MAX).err()?))
                });
                return Ok(match error {
                    Some((inner, error)) => Decision::Skip(Symptom::Fault(error), inner - at),
                    None => Decision::Keep(length),
                });
            }
            _ => look.require(at + LOOKAHEAD)?,
        }

        if let Some((length, error)) = look.framing.mislabelled_length(&bytes[at..])
            && look.is_boundary(at + length)?
        {
            return Ok(Decision::Skip(Symptom::Fault(error), length));
        }
        Ok(match link {
            ChainLink::Whole(length) => match look.swallowed(at, at + length)? {
                Some(inner) => match look.framing.measure(&bytes[at..inner], u64::MAX) {
                    Err(error) => Decision::Skip(Symptom::Fault(error), inner - at),
                    Ok(length) => Decision::Examine(length, length),
                },
                None if look.has_zeroed_tail(at, at + length) => {
                    Decision::Search(Symptom::Zeroed(length), length)
                }
                None if look.framing.measure(&bytes[at + length..], u64::MAX).is_ok() => {
                    Decision::Keep(length)
                }
                None => Decision::Examine(length, look.next_header(at + length) - at),
            },
            ChainLink::Broken(error)
                if self.is_flow && error.needed().is_some() && tail == Tail::End =>
            {
                Decision::Skip(Symptom::Fault(error), bytes.len() - at)
            }
            ChainLink::Broken(error) => match look.intact_length(at) {
                Some(length) => Decision::Skip(Symptom::Fault(error), length),
                None if error.kind() == ErrorKind::Magic && self.follows_record => {
                    Decision::Search(Symptom::Junk(error), 1)
                }
                None => Decision::Search(Symptom::Fault(error), 1),
            },
            ChainLink::End => Decision::Done,
        })
    }

    /// Keeps the record of `length` bytes that starts `bytes`, unless the damage after it shows
    /// that it is not what was written. Returns how many bytes are dealt with.
    fn examine(
        &mut self,
        bytes: &[u8],
        length: usize,
        place: u64,
        context: &mut Context<'_, '_>,
    ) -> Outcome<usize> {
        match FollowingBytes::of(F::FORMAT.format, bytes, length, context.run.settings) {
            FollowingBytes::PartOfRecord(error) => {
                return self.skip(Symptom::Fault(error), bytes, place, context);
            }
            FollowingBytes::Addition(added) => self.added = Some(added),
            FollowingBytes::Unknown => {}
        }
        self.framing.emit(&bytes[..length], place, context)?;
        if self.added.is_none() {
            context.suspect(place, length)?;
        }
        self.follows_record = true;
        Ok(length)
    }

    /// Reports damage of a known length, and returns that.
    fn skip(
        &mut self,
        symptom: Symptom,
        bytes: &[u8],
        place: u64,
        context: &mut Context<'_, '_>,
    ) -> Outcome<usize> {
        let mut damage = Damage::new(symptom, place);
        (damage.added, self.follows_record) = (self.added.take(), false);
        damage.extend(bytes, context)?;
        self.report(&mut damage, false, context).map(|()| bytes.len())
    }

    /// Looks for the end of the damage. Returns that place, or how far it got and what it needs.
    fn seek(
        &mut self,
        bytes: &[u8],
        offset: u64,
        tail: Tail,
        at: usize,
        context: &mut Context<'_, '_>,
    ) -> Outcome<Result<usize, ScanStep>> {
        let Some(mut search) = self.search.take() else { return Ok(Ok(at)) };
        search.from = search.from.max(offset + at as u64);
        let longest = context.run.settings.limits.record.min(LONGEST_CLAIM);
        let mut look = Lookahead { framing: &mut self.framing, bytes, offset, tail, longest };
        let until = bytes.len().min(at + SLICE);
        let found = search.next_start(&mut look, until);
        if let Some(end) = found.as_ref().ok().and_then(|found| {
            found.or((tail == Tail::End && until == bytes.len()).then_some(until))
        }) {
            search.damage.extend(&bytes[at..end], context)?;
            search.damage.count_as_unread(context);
            self.report(&mut search.damage, end == bytes.len(), context)?;
            return Ok(Ok(end));
        }
        let searched = (search.from - offset).min(bytes.len() as u64) as usize;
        let consumed = searched.saturating_sub(LOOKBEHIND).max(at);
        search.damage.extend(&bytes[at..consumed], context)?;
        self.search = Some(search);
        let wanted = match found {
            Err(Need(end)) => end,
            Ok(_) => {
                if until == bytes.len() {
                    until + 1
                } else {
                    consumed
                }
            }
        };
        Ok(Err(ScanStep { consumed, needed: wanted - consumed }))
    }

    fn report(
        &mut self,
        damage: &mut Damage,
        is_last: bool,
        context: &mut Context<'_, '_>,
    ) -> Outcome {
        self.has_seen_damage = true;
        if matches!(damage.symptom, Symptom::Fault(error) if error.is_from_newer_release()) {
            context.run.pass_over(Reason::UNKNOWN_VERSIONS, 1);
        }
        let is_mislabelled =
            matches!(damage.symptom, Symptom::Fault(e) if e.kind() == ErrorKind::BulkKind);
        let alone = damage.whole().filter(|_| !is_mislabelled);
        let alone = alone.and_then(|bytes| self.framing.measure(bytes, u64::MAX).err());
        let settings = context.run.settings;
        let cause = damage.explain(F::FORMAT.format, context.run).filter(|_| !is_mislabelled);
        // The items of a bulk that was altered in another way only look whole.
        let may_be_cut = cause.as_ref().is_none_or(|found| found.cause == DamageCause::Cut);
        let shown = F::showable(&damage.head, context);
        let Some(finding) = damage.finding(F::FORMAT, alone, shown, is_last, context) else {
            return Ok(());
        };
        let mut finding = finding.caused_by(cause);
        if let Some(original) = settings.restore(&mut finding) {
            context.run.finding(finding)?;
            return self.framing.emit(&original, damage.start, context);
        }
        let may_mend =
            context.run.needs.repairs && may_be_cut && matches!(damage.symptom, Symptom::Fault(_));
        let mended = damage.whole().filter(|_| may_mend && (is_mislabelled || !self.is_flow));
        let Some((record, how)) = mended.and_then(|bytes| self.framing.mend(bytes, is_mislabelled))
        else {
            let is_all_shown = shown.len() == damage.head.len();
            context.run.finding(finding)?;
            return if is_all_shown { damage.show_rest(F::FORMAT, context) } else { Ok(()) };
        };
        finding.message += &format!("; {how}");
        finding.action = finding.action.map(|(_, range)| (Action::Rewritten, range));
        context.run.finding(finding)?;
        self.framing.emit(&record, damage.start, context)
    }
}

impl ResyncSearch {
    fn new(symptom: Symptom, start: u64, skipped: usize) -> Self {
        let claimed = |error: DecodeError| {
            let end = error.needed().filter(|&end| end <= LONGEST_CLAIM)?;
            Some(start + error.payload_start()? as u64..start + end as u64)
        };
        let claim = if let Symptom::Fault(error) = symptom { claimed(error) } else { None };
        Self {
            damage: Damage::new(symptom, start),
            from: start + skipped as u64,
            claim: claim.unwrap_or(0..0),
        }
    }

    /// The first place before `until` where a record starts, sound or not.
    fn next_start<F: Framing>(
        &mut self,
        look: &mut Lookahead<'_, F>,
        until: usize,
    ) -> Result<Option<usize>, Need> {
        let base = look.offset;
        while let Some(at) = look.magic((self.from - base).min(until as u64) as usize, until) {
            let place = base + at as u64;
            self.from = place;
            if look.tail != Tail::End && look.bytes.len() < at + F::HEADER_LENGTH {
                return Err(Need(at + F::HEADER_LENGTH));
            }
            let rest = &look.bytes[at..];
            let is_in_flow = matches!(self.damage.symptom, Symptom::Gap | Symptom::Start);
            let is_claimed = self.claim.contains(&place);
            let mut next = place + 1;
            let is_start = rest.len() >= F::HEADER_LENGTH
                && look.framing.looks_like_damaged_header(rest)
                && match look.link(at)? {
                    ChainLink::Whole(length) if look.is_payload(at, length) => {
                        next = if look.is_boundary(at + length)? {
                            place + length as u64
                        } else {
                            next
                        };
                        false
                    }
                    ChainLink::Whole(_) if !look.framing.looks_like_header(rest) => false,
                    ChainLink::Whole(length) if is_in_flow => look.is_boundary(at + length)?,
                    ChainLink::Whole(_) if is_claimed => {
                        let most = if place == self.claim.start {
                            CHAIN_AT_PAYLOAD_START
                        } else {
                            CHAIN_INSIDE_CLAIM
                        };
                        let (links, reached) = look.chain(at, usize::MAX, most)?;
                        let is_enough = links == most || reached == look.bytes.len();
                        next = if is_enough { next } else { base + reached as u64 };
                        is_enough
                    }
                    ChainLink::Whole(_) => true,
                    _ => !is_claimed && !is_in_flow,
                };
            if is_start {
                return Ok(Some(at));
            }
            self.from = next;
        }
        // The magic may be split between these bytes and the next.
        let kept = if until == look.bytes.len() { F::HEADER_LENGTH.min(until) } else { 0 };
        self.from = self.from.max(base + (until - kept) as u64);
        Ok(None)
    }
}

impl<F: Framing> Scanner for Resync<F> {
    fn scan(
        &mut self,
        bytes: &[u8],
        offset: u64,
        tail: Tail,
        context: &mut Context<'_, '_>,
    ) -> Outcome<ScanStep> {
        let (mut at, longest) = (0, context.run.settings.limits.record);
        let skims = !self.is_flow
            && !context.run.needs.repairs
            && context.run.settings.record_limit.is_none();
        while at < SLICE || self.is_flow {
            if self.search.is_some() {
                match self.seek(bytes, offset, tail, at, context)? {
                    Ok(end) => (at, self.follows_record) = (end, false),
                    Err(step) => return Ok(step),
                }
            }
            if skims {
                let ahead = (&bytes[at..], offset + at as u64);
                let length =
                    self.skimmer.skim(&mut self.framing, ahead, self.has_seen_damage, context)?;
                (at, self.follows_record) = (at + length, self.follows_record || length > 0);
            }
            if self.is_flow {
                let length = self.framing.emit_whole(&bytes[at..], offset + at as u64, context)?;
                (at, self.follows_record) = (at + length, self.follows_record || length > 0);
            }
            let place = offset + at as u64;
            match self.decide((bytes, offset, tail, longest), at) {
                Err(Need(end)) => return Ok(ScanStep { consumed: at, needed: end - at }),
                Ok(Decision::Done) => return Ok(ScanStep { consumed: at, needed: 1 }),
                Ok(Decision::Keep(length)) => {
                    self.framing.emit(&bytes[at..at + length], place, context)?;
                    (at, self.follows_record) = (at + length, true);
                }
                Ok(Decision::Examine(length, extent)) => {
                    at += self.examine(&bytes[at..at + extent], length, place, context)?;
                }
                Ok(Decision::Skip(symptom, length)) => {
                    at += self.skip(symptom, &bytes[at..at + length], place, context)?;
                }
                Ok(Decision::Search(symptom, skipped)) => {
                    let mut search = ResyncSearch::new(symptom, place, skipped);
                    search.damage.added = self.added.take();
                    self.search = Some(search);
                }
            }
        }
        Ok(ScanStep { consumed: at, needed: 0 })
    }
}
