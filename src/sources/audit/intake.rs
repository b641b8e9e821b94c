//! Takes the keys of one input, in which a version may come long after its value.

use super::evidence::{BadFence, Evidence, View};
use super::gates::{self, Candidate, Examined};
use super::names::Name;
use super::version_index::{Held, VersionIndex};
use super::waiting::Waiting;
use crate::codec::keys::{Layout, Role, StorageKey};
use crate::input::redis::Entry;
use crate::input::redis::client::Client;
use crate::pipeline::Outcome;
use crate::report::{Code, Finding, Verdict};
use crate::sources::Reading;

#[derive(Default)]
pub(crate) struct Audit {
    index: VersionIndex,
    waiting: Waiting,
    key_hashes: Vec<u64>,
    bad_fences: Vec<BadFence>,
    emits_records: bool,
    has_reported_unknown_release: bool,
}

impl Audit {
    pub fn new(emits_records: bool) -> Self {
        Self { emits_records, ..Self::default() }
    }

    /// `part` is the index of `source` among those given to [`Self::finish`]. `now` is the time that
    /// expiry is judged by, in Unix milliseconds.
    #[inline(always)]
    pub fn entry(
        &mut self,
        entry: &Entry<'_>,
        source: &str,
        part: u16,
        now: i64,
        run: &mut Reading<'_>,
    ) -> Outcome {
        self.add(Candidate::new(*entry, gates::origin_of(entry, source)), part, now, run)
    }

    /// Like [`Self::entry`], for a caller that has more to say about the key.
    #[inline(always)]
    pub fn add(
        &mut self,
        candidate: Candidate<'_>,
        part: u16,
        now: i64,
        run: &mut Reading<'_>,
    ) -> Outcome {
        let is_expired = candidate.entry.is_expired(Some(now));
        self.add_examined(&candidate, candidate.examine(), part, is_expired, run)
    }

    #[inline(always)]
    pub(super) fn add_examined<'a>(
        &mut self,
        candidate: &Candidate<'a>,
        examined: Examined<'a>,
        part: u16,
        is_expired: bool,
        run: &mut Reading<'_>,
    ) -> Outcome {
        let Candidate { entry, key, is_doubtful, .. } = candidate;
        let name = key.as_ref().map(|key| {
            let scope = run.audits.names.scope_of(entry.db, key);
            let name = run.audits.names.name(scope, entry.key);
            self.key_hashes.push(key_hash(name, key.role));
            name
        });
        if let (Examined::Version, Some(key), Some(name)) = (&examined, key, name) {
            self.add_version(candidate, key, name, part, is_expired);
            return Ok(());
        } else if run.audits.takes_only_versions {
            return Ok(());
        } else if matches!(examined, Examined::UnknownRelease) && !is_expired {
            self.report_unknown_release(candidate, run)?;
        }
        let claimant = match examined {
            Examined::Sound(frame) if !is_expired && !is_doubtful => name.map(|name| (name, frame)),
            _ => None,
        };
        let passed =
            candidate.pass_frame_gate(examined, is_expired, self.emits_records, true, run)?;
        let Some((name, frame)) = claimant else {
            return passed.map_or(Ok(()), |passed| candidate.conclude_unjudged(passed, run));
        };
        let mut number = None;
        if let Some(passed) = passed {
            let is_open = passed.payload_fault.is_some();
            let pushed = self.waiting.push(entry, part, &frame, is_open || run.needs.repairs)?;
            if is_open {
                self.waiting.keep_open(pushed);
            }
            number = Some(pushed);
        }
        run.audits.names.for_each_need(name, &frame, |need| self.index.add_claim(need, number));
        Ok(())
    }

    #[inline(always)]
    fn add_version(
        &mut self,
        candidate: &Candidate<'_>,
        key: &StorageKey<'_>,
        name: Name,
        part: u16,
        is_expired: bool,
    ) {
        let entry = &candidate.entry;
        let held = match (candidate.is_doubtful, is_expired) {
            (true, _) => Held::Doubtful,
            (_, true) => Held::Nothing,
            _ => Held::read(key.layout, entry.value),
        };
        self.index.add_version(name, held);
        if key.layout == Layout::V4 && held == Held::Unreadable && key.has_right_tag() {
            self.bad_fences.push(BadFence {
                db: entry.db,
                key: entry.key.into(),
                part,
                offset: entry.offset,
                length: entry.value.map_or(0, <[u8]>::len),
                value_hash: key_hash(name, Role::Single),
            });
        }
    }

    #[cold]
    fn report_unknown_release(
        &mut self,
        candidate: &Candidate<'_>,
        run: &mut Reading<'_>,
    ) -> Outcome {
        let is_selected = run.settings.filters.selects_place(&candidate.origin, None);
        if !is_selected || std::mem::replace(&mut self.has_reported_unknown_release, true) {
            return Ok(());
        }
        let message = "this is of a cascache release after v4, and none of its kind is checked";
        run.finding(Finding::new(Code::CASC_UNKNOWN_RELEASE, candidate.origin, message))
    }

    /// Ends a file. The entries that its own versions do not settle wait for [`super::conclude`].
    pub fn finish(self, sources: &[String], view: View, run: &mut Reading<'_>) -> Outcome {
        self.hand_over(sources, view, None, run);
        Ok(())
    }

    pub(super) fn hand_over(
        self,
        sources: &[String],
        view: View,
        server: Option<Client>,
        run: &mut Reading<'_>,
    ) {
        let Self { index, mut waiting, key_hashes, bad_fences, .. } = self;
        // What `--versions` holds counts for more than the input's own version keys.
        let (versions, open_claims) = index.join(!run.settings.redis.version_inputs.is_empty());
        open_claims.iter().filter_map(|claim| claim.entry()).for_each(|n| waiting.keep_open(n));
        if let hits @ 1.. = waiting.settle() {
            *run.totals.verdicts.entry(Verdict::Hit).or_default() += hits;
        }
        run.audits.inputs.push(Evidence {
            sources: sources.into(),
            view,
            is_for_versions: run.audits.takes_only_versions,
            server,
            versions,
            reread: Default::default(),
            open_claims,
            waiting,
            key_hashes,
            bad_fences,
        });
    }
}

/// A single and its version key have the same name, but are different keys.
#[inline]
fn key_hash(name: Name, role: Role) -> u64 {
    if role == Role::Version { name.hash_code() } else { !name.hash_code() }
}
