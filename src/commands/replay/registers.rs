//! Judges recorded answers against the writes around them.
//!
//! An answer is right if it fits a write that no other write had certainly replaced when the
//! request was sent, or one that began before the answer came. So requests that overlapped may have
//! run in either order. Keys and values are held as hashes.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use hashbrown::HashMap;

/// What a hash table of 2^21 places holds. Beyond it, the keys so far are forgotten.
const MOST_KEYS: usize = 1_750_000;
const MOST_ACTIVE: usize = 200_000;
const FIRST_SWEEP: usize = 16_384;
const MOST_CANDIDATES: usize = 32;
const MOST_SUSPECTS: usize = 4096;

/// The end of a request that has no answer.
pub(super) const OPEN: i64 = i64::MAX;

/// From a request to its answer, on any clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Span {
    pub start: i64,
    pub end: i64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct RegisterId {
    /// The keys that are cleared together.
    group: u64,
    key: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ValueHash(u64);

impl ValueHash {
    pub const ABSENT: Self = Self(0);
    /// What the recording does not show, and so fits any answer.
    pub const UNKNOWN: Self = Self(1);
}

/// What an answer says about a key's value.
#[derive(Clone, Copy)]
pub(super) enum ValueClaim {
    Is(ValueHash),
    IsNot(ValueHash),
}

impl ValueClaim {
    fn fits(self, value: ValueHash) -> bool {
        match self {
            _ if value == ValueHash::UNKNOWN => true,
            Self::Is(claimed) => claimed == value,
            Self::IsNot(denied) => denied != value,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ClaimFit {
    /// No write of the key has been seen.
    Unseen,
    Fits,
    /// It fits, and shows which of several finished writes came last, or what an unread one wrote.
    Decides,
    /// It fits no write so far: see [`Registers::suspect`].
    Suspect,
}

#[derive(Clone, Copy)]
struct PossibleValue {
    value: ValueHash,
    span: Span,
    /// A request sent after this cannot see the value.
    replaced_at: i64,
}

struct Suspect<T> {
    name: RegisterId,
    claim: ValueClaim,
    end: i64,
    report: T,
}

type ByHash<V> = HashMap<u64, V, foldhash::fast::RandomState>;

pub(super) struct Registers<T> {
    /// How far out of order the starts of requests may arrive.
    slack: i64,
    active: ByHash<Vec<PossibleValue>>,
    /// The one value of each key that is at rest, and when its write began.
    settled: ByHash<(ValueHash, i64)>,
    sweep_at: usize,
    clears: ByHash<Span>,
    suspects: VecDeque<Suspect<T>>,
    hasher: foldhash::quality::RandomState,
    /// Whether a limit on memory has left answers unjudged.
    pub has_overflowed: bool,
}

impl<T> Registers<T> {
    pub fn new(slack: i64) -> Self {
        Self {
            slack,
            active: ByHash::default(),
            settled: ByHash::default(),
            sweep_at: FIRST_SWEEP,
            clears: ByHash::default(),
            suspects: VecDeque::new(),
            hasher: Default::default(),
            has_overflowed: false,
        }
    }

    pub fn name(&self, group: &[u8], key: &[u8]) -> RegisterId {
        RegisterId { group: self.hasher.hash_one(group), key: self.hasher.hash_one((group, key)) }
    }

    pub fn value(&self, bytes: Option<&[u8]>) -> ValueHash {
        bytes.map_or(ValueHash::ABSENT, |bytes| ValueHash(self.hasher.hash_one(bytes).max(2)))
    }

    pub fn write(&mut self, name: RegisterId, value: ValueHash, span: Span) {
        self.acquit(|other| other == name, value, span);
        if self.active.len() >= self.sweep_at {
            self.sweep(span.start.saturating_sub(self.slack));
        }
        let slack = self.slack;
        add(self.candidates(name), value, span, slack);
    }

    pub fn clear(&mut self, group: &[u8], span: Span) {
        let group = self.hasher.hash_one(group);
        self.acquit(|other| other.group == group, ValueHash::ABSENT, span);
        if self.clears.len() >= MOST_ACTIVE {
            self.overflow();
        }
        // Only the last clear is kept, so it stands for an earlier one that ends later.
        let end = self.clears.get(&group).map_or(span.end, |earlier| earlier.end.max(span.end));
        self.clears.insert(group, Span { end, ..span });
    }

    pub fn judge(&mut self, name: RegisterId, claim: ValueClaim, span: Span) -> ClaimFit {
        if !self.active.contains_key(&name.key) && !self.settled.contains_key(&name.key) {
            return ClaimFit::Unseen;
        }
        let candidates = self.candidates(name);
        let visible = || candidates.iter().filter(|write| write.replaced_at >= span.start);
        if !visible().any(|write| claim.fits(write.value)) {
            return ClaimFit::Suspect;
        }
        let is_open = (visible().nth(1).is_some()
            || visible().any(|w| w.value == ValueHash::UNKNOWN))
            && visible().all(|write| write.span.end < span.start);
        if is_open && matches!(claim, ValueClaim::Is(_)) {
            ClaimFit::Decides
        } else {
            ClaimFit::Fits
        }
    }

    /// Whether a write of the key was still unanswered when this request was sent.
    pub fn overlaps_a_write(&self, name: RegisterId, span: Span) -> bool {
        let writes = self.active.get(&name.key).into_iter().flatten();
        writes.map(|write| write.span.end).any(|end| end != OPEN && end >= span.start)
    }

    /// Holds a report back until no write that began before `end` can still turn up.
    pub fn suspect(&mut self, name: RegisterId, claim: ValueClaim, end: i64, report: T) {
        if self.suspects.len() < MOST_SUSPECTS {
            self.suspects.push_back(Suspect { name, claim, end, report });
        } else {
            self.has_overflowed = true;
        }
    }

    /// The next report that stands, given that requests up to `now` have been seen.
    pub fn next_report(&mut self, now: i64) -> Option<T> {
        let is_due = now == OPEN || self.suspects.front()?.end < now.saturating_sub(self.slack);
        is_due.then(|| self.suspects.pop_front().map(|suspect| suspect.report))?
    }

    /// After a gap in the recording, any key may have been written unseen.
    pub fn forget(&mut self) {
        (self.active, self.settled, self.clears) = Default::default();
        self.suspects.clear();
    }

    fn overflow(&mut self) {
        (self.active, self.settled, self.clears) = Default::default();
        self.has_overflowed = true;
    }

    fn acquit(&mut self, is_written: impl Fn(RegisterId) -> bool, value: ValueHash, span: Span) {
        self.suspects
            .retain(|s| !(is_written(s.name) && span.start <= s.end && s.claim.fits(value)));
    }

    fn candidates(&mut self, name: RegisterId) -> &mut Vec<PossibleValue> {
        let candidates = self.active.entry(name.key).or_insert_with(|| {
            let (value, start) =
                self.settled.remove(&name.key).unwrap_or((ValueHash::UNKNOWN, i64::MIN));
            vec![PossibleValue { value, span: Span { start, end: start }, replaced_at: OPEN }]
        });
        if let Some(&clear) = self.clears.get(&name.group)
            && candidates.iter().all(|write| write.span.start <= clear.start)
            && !candidates
                .iter()
                .any(|write| (write.value, write.span) == (ValueHash::ABSENT, clear))
        {
            add(candidates, ValueHash::ABSENT, clear, self.slack);
        }
        candidates
    }

    fn sweep(&mut self, now: i64) {
        if self.settled.len() + self.active.len() > MOST_KEYS {
            return self.overflow();
        }
        self.active.retain(|&key, candidates| {
            candidates.retain(|write| write.replaced_at >= now);
            let [only] = candidates[..] else { return true };
            if only.span.end < now {
                self.settled.insert(key, (only.value, only.span.start));
            }
            only.span.end >= now
        });
        if self.active.len() > MOST_ACTIVE {
            self.overflow();
        }
        self.sweep_at = FIRST_SWEEP.max(self.active.len() * 2);
    }
}

fn add(candidates: &mut Vec<PossibleValue>, value: ValueHash, span: Span, slack: i64) {
    for earlier in candidates.iter_mut().filter(|earlier| earlier.span.end < span.start) {
        earlier.replaced_at = earlier.replaced_at.min(span.end);
    }
    candidates.retain(|write| write.replaced_at >= span.start.saturating_sub(slack));
    if candidates.len() == MOST_CANDIDATES {
        let oldest = candidates.remove(0);
        let merged = &mut candidates[0];
        merged.value = ValueHash::UNKNOWN;
        merged.span.end = merged.span.end.max(oldest.span.end);
        merged.replaced_at = merged.replaced_at.max(oldest.replaced_at);
    }
    candidates.push(PossibleValue { value, span, replaced_at: OPEN });
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each operation takes effect at one moment inside its span, as on a correct server.
    #[test]
    fn no_answer_of_a_correct_server_is_reported_and_every_invented_one_is() {
        for seed in 0..12 {
            let mut random = fastrand::Rng::with_seed(seed);
            let keys = [3, 40_000][seed as usize % 2];
            let mut state = std::collections::HashMap::new();
            let mut operations = Vec::new();
            for moment in (0..30_000).map(|step| step * 10) {
                let span =
                    Span { start: moment - random.i64(0..60), end: moment + random.i64(0..60) };
                let (key, kind) = (random.u32(..keys).to_be_bytes(), random.u32(..1000));
                match kind {
                    0..30 if keys == 3 => state.clear(),
                    30..700 => _ = state.insert(key, moment.to_be_bytes()),
                    _ => {}
                }
                operations.push((span, key, kind, state.get(&key).copied()));
            }
            operations.sort_by_key(|operation| operation.0.start);

            let mut registers = Registers::new(0);
            for (span, key, kind, value) in operations {
                let name = registers.name(b"map", &key);
                let value = registers.value(value.as_ref().map(|value| &value[..]));
                assert_eq!(registers.next_report(span.start), None::<u64>);
                match kind {
                    0..30 if keys == 3 => registers.clear(b"map", span),
                    30..700 => registers.write(name, value, span),
                    _ if registers.judge(name, ValueClaim::Is(value), span)
                        == ClaimFit::Suspect =>
                    {
                        registers.suspect(name, ValueClaim::Is(value), span.end, seed);
                    }
                    _ => {}
                }
            }
            assert_eq!(registers.next_report(OPEN), None);
            let (invented, later) =
                (registers.value(Some(b"x")), Span { start: 1 << 40, end: OPEN });
            for key in state.keys() {
                let name = registers.name(b"map", key);
                assert_eq!(
                    registers.judge(name, ValueClaim::Is(invented), later),
                    ClaimFit::Suspect
                );
            }
        }
    }
}
