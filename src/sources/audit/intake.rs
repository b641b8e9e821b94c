//! Takes the keys of one input, in which a version may come long after its value.

use super::evidence::{AuditedInput, KeyHashes};
use super::gates::{self, RecordMark, StoredValue, ValueKind};
use super::names::{ScopeId, VersionKeyId};
use super::revival::{GenerationLoss, LogPosition};
use super::version_index::{HeldStamp, VersionIndex};
use super::waiting::{Kept, Review, WaitingEntries};
use crate::codec::casc::{self, Frame, Stamp};
use crate::codec::keys::{Current, Role, StorageKey, logical_names};
use crate::engine::verdict::{Doubt, Facts, Judgement, Seen};
use crate::input::redis::Entry;
use crate::input::redis::client::Client;
use crate::pipeline::{Outcome, RedisEvent};
use crate::report::{Code, Finding, Reason, Verdict};
use crate::sources::Reading;

#[derive(Default)]
pub(crate) struct Audit {
    index: VersionIndex,
    waiting: WaitingEntries,
    keys: KeyHashes,
    lost_generations: Vec<(VersionKeyId, GenerationLoss)>,
    read_by_service: Vec<ScopeId>,
    skipped_frames: u64,
    has_skipped_v1: bool,
    emits_records: bool,
    /// Whether a bad frame, too, waits for the end, so that findings come in the order of the keys.
    keeps_order: bool,
    has_reported_unknown_release: bool,
}

impl Audit {
    pub fn new(emits_records: bool) -> Self {
        Self { emits_records, ..Self::default() }
    }

    /// Makes the findings come in the order in which the keys are added.
    pub fn in_order(self) -> Self {
        Self { keeps_order: true, ..self }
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
        if run.settings.redis.skips(entry.key) {
            let is_frame = entry.value.is_some_and(|value| value.starts_with(casc::MAGIC));
            self.skipped_frames += u64::from(is_frame);
            self.has_skipped_v1 |= entry.key.starts_with(b"cas:v1");
            return Ok(());
        }
        self.add(StoredValue::new(*entry, gates::origin_of(entry, source)), part, now, run)
    }

    /// Like [`Self::entry`], for a caller that has more to say about the key.
    #[inline(always)]
    pub fn add(
        &mut self,
        candidate: StoredValue<'_>,
        part: u16,
        now: i64,
        run: &mut Reading<'_>,
    ) -> Outcome {
        let is_expired = candidate.entry.is_expired(Some(now));
        self.add_examined(&candidate, candidate.examine(), part, is_expired, run)
    }

    /// A key that was written with something that the evidence does not show.
    pub fn unknown_value(
        &mut self,
        entry: &Entry<'_>,
        source: &str,
        run: &mut Reading<'_>,
    ) -> Outcome {
        let candidate = StoredValue::new(*entry, gates::origin_of(entry, source));
        if let Some(id) = version_key_id(entry.db, entry.key, run) {
            self.index.add_version(id, HeldStamp::Hidden);
        } else if !run.audits.takes_only_versions
            && run.settings.filters.selects_place(&candidate.origin, None)
        {
            candidate.conclude(Judgement::unjudged(Doubt::ValueNotShown), None, None, run)?;
        }
        Ok(())
    }

    /// A key that was deleted, or for which the service got nil. Only a version key counts.
    pub fn version_gone(&mut self, db: u32, key: &[u8], run: &mut Reading<'_>) {
        if let Some(id) = version_key_id(db, key, run) {
            self.index.add_version(id, HeldStamp::Gone);
        }
    }

    /// A key that traffic shows the service to read. Only a version key counts.
    pub fn version_read_by_service(&mut self, db: u32, key: &[u8], run: &mut Reading<'_>) {
        let scope = version_key_id(db, key, run).map(|id| id.scope);
        if scope != self.read_by_service.last().copied() {
            self.read_by_service.extend(scope);
        }
    }

    /// A generation key that held `reached`, and was deleted or set back at `position`.
    pub fn generation_lost(
        &mut self,
        db: u32,
        key: &[u8],
        reached: u64,
        position: LogPosition,
        run: &mut Reading<'_>,
    ) {
        let id = version_key_id(db, key, run).filter(|_| reached > 0);
        self.lost_generations.extend(id.map(|id| (id, GenerationLoss { reached, position })));
    }

    #[inline(always)]
    pub(super) fn add_examined<'a>(
        &mut self,
        candidate: &StoredValue<'a>,
        examined: ValueKind<'a>,
        part: u16,
        is_expired: bool,
        run: &mut Reading<'_>,
    ) -> Outcome {
        let id = candidate.key.as_ref().map(|key| {
            let scope = run.audits.names.scope_of(candidate.entry.db, key);
            let id = run.audits.names.id(scope, &candidate.entry.key[key.prefix.len()..]);
            self.keys.push(id, key.role);
            id
        });
        match (&examined, &candidate.key, id) {
            (ValueKind::Version, Some(key), Some(id)) => {
                self.add_version(candidate, key, id, part, is_expired, run)
            }
            (ValueKind::Foreign, ..) => Ok(()),
            _ if run.audits.takes_only_versions => Ok(()),
            (ValueKind::Sound(frame), _, Some(id)) if !is_expired => {
                self.add_sound(candidate, &examined, frame, id, part, run)
            }
            _ if is_expired => self.add_expired(candidate, &examined, run),
            _ => self.add_other(candidate, &examined, part, run),
        }
    }

    #[inline(always)]
    fn add_version(
        &mut self,
        candidate: &StoredValue<'_>,
        key: &StorageKey<'_>,
        id: VersionKeyId,
        part: u16,
        is_expired: bool,
        run: &mut Reading<'_>,
    ) -> Outcome {
        let entry = &candidate.entry;
        let seen = Seen::version_key(key.layout, entry.value);
        let held = match (candidate.doubt, is_expired) {
            (Some(_), _) => HeldStamp::Hidden,
            (_, true) => HeldStamp::Gone,
            _ => HeldStamp::of(seen),
        };
        self.index.add_version(id, held);
        match (held, seen) {
            (HeldStamp::Gone, Seen::Holding(Current::Is(Stamp::Generation(reached)))) => {
                self.generation_lost(entry.db, entry.key, reached, (u16::MAX, u64::MAX), run);
            }
            (HeldStamp::Unreadable, _)
                if key.has_right_tag() && !run.audits.takes_only_versions =>
            {
                self.waiting.push(entry, part, Kept::Unexamined, Review::Open)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// A live entry whose frame is sound.
    #[inline(always)]
    fn add_sound<'a>(
        &mut self,
        candidate: &StoredValue<'a>,
        examined: &ValueKind<'a>,
        frame: &Frame<'a>,
        id: VersionKeyId,
        part: u16,
        run: &mut Reading<'_>,
    ) -> Outcome {
        // One that a filter leaves out is checked too: it shows which codec its namespace has.
        let payload_fault = candidate.payload_fault(frame, run);
        let scope = run.audits.names.scope_mut(id.scope);
        scope.has_sound_frame = true;
        scope.has_sound_payload |= payload_fault.is_none();
        let mut number = None;
        if candidate.select(
            examined,
            self.showing(RecordMark::of(examined, &payload_fault)),
            run,
        )? {
            let review = match candidate.doubt {
                Some(doubt) => Review::Doubtful(doubt),
                None if payload_fault.is_some() || run.needs.verdicts => Review::Open,
                None => Review::HitUnlessReopened,
            };
            let needs_payloads = payload_fault.is_some() || run.needs.repairs || run.needs.verdicts;
            let kept = if needs_payloads { Kept::SoundFrame } else { Kept::StampsOf(frame) };
            number = Some(self.waiting.push(&candidate.entry, part, kept, review)?);
        }
        if candidate.doubt.is_none() {
            run.audits.names.for_each_stamp(id, frame, |stamp| self.index.add_claim(stamp, number));
        }
        Ok(())
    }

    fn add_expired<'a>(
        &mut self,
        candidate: &StoredValue<'a>,
        examined: &ValueKind<'a>,
        run: &mut Reading<'_>,
    ) -> Outcome {
        let is_frame = matches!(examined, ValueKind::Sound(_) | ValueKind::Faulty(_));
        if is_frame
            && !candidate.may_be_someone_elses()
            && candidate.select(examined, self.showing(RecordMark::AsSound), run)?
            && candidate.key.is_some()
        {
            let expired = Judgement::proved(Verdict::Expired);
            candidate.conclude(
                candidate.doubt.map_or(expired, Judgement::unjudged),
                None,
                None,
                run,
            )?;
        }
        Ok(())
    }

    /// A live value that is no sound frame, or is under a key that is not cascache's.
    fn add_other<'a>(
        &mut self,
        candidate: &StoredValue<'a>,
        examined: &ValueKind<'a>,
        part: u16,
        run: &mut Reading<'_>,
    ) -> Outcome {
        let payload_fault = match examined {
            ValueKind::Sound(frame) => candidate.payload_fault(frame, run),
            _ => None,
        };
        if !candidate.select(
            examined,
            self.showing(RecordMark::of(examined, &payload_fault)),
            run,
        )? {
            return Ok(());
        }
        match examined {
            ValueKind::Sound(_) if logical_names(candidate.entry.key).0.is_some() => {
                let judgement = Judgement::unjudged(Doubt::UnknownLayout);
                return candidate.conclude(judgement, None, payload_fault, run);
            }
            ValueKind::Sound(_) => {
                return payload_fault.map_or(Ok(()), |fault| candidate.report(fault, run));
            }
            ValueKind::UnknownRelease => self.report_unknown_release(candidate, run)?,
            _ if self.keeps_order || candidate.may_be_someone_elses() => {
                self.waiting.push(&candidate.entry, part, Kept::Unexamined, Review::Open)?;
                return Ok(());
            }
            _ => {}
        }
        candidate.conclude_faulty(examined, run)
    }

    #[inline(always)]
    fn showing(&self, showing: RecordMark) -> RecordMark {
        if self.emits_records { showing } else { RecordMark::NotAtAll }
    }

    fn report_unknown_release(
        &mut self,
        candidate: &StoredValue<'_>,
        run: &mut Reading<'_>,
    ) -> Outcome {
        if std::mem::replace(&mut self.has_reported_unknown_release, true) {
            return Ok(());
        }
        let message = "this is of a cascache release after v4, and none of its kind is checked";
        run.finding(Finding::new(Code::CASC_UNKNOWN_RELEASE, candidate.origin, message))
    }

    /// Ends a file. The entries that its own versions do not settle wait for [`super::conclude`].
    pub fn finish(self, sources: &[String], facts: Facts, run: &mut Reading<'_>) -> Outcome {
        self.hand_over(sources, facts, None, run)
    }

    pub(super) fn hand_over(
        self,
        sources: &[String],
        facts: Facts,
        server: Option<Client>,
        run: &mut Reading<'_>,
    ) -> Outcome {
        run.pass_over(Reason::FILTERED_RECORDS, self.skipped_frames);
        let Self { index, mut waiting, keys, lost_generations, read_by_service, .. } = self;
        let (mut versions, open_claims) = index.join();
        read_by_service.into_iter().for_each(|scope| versions.note_read_by_service(scope));
        // An entry that matches its version key is a proved hit, and need not be read back, unless
        // the evidence is in doubt or `--versions` has more to say.
        let is_match_enough = facts.proves_a_match()
            && run.settings.redis.version_inputs.is_empty()
            && lost_generations.is_empty();
        if is_match_enough {
            open_claims.iter().filter_map(|claim| claim.entry()).for_each(|n| waiting.reopen(n));
        } else {
            waiting.reopen_all();
        }
        if let hits @ 1.. = waiting.settle() {
            *run.totals.verdicts.entry(Verdict::Hit).or_default() += hits;
        }
        run.audits.inputs.push(AuditedInput {
            sources: sources.into(),
            facts,
            is_for_versions: run.audits.takes_only_versions,
            has_skipped_v1: self.has_skipped_v1,
            server,
            versions,
            reread: Default::default(),
            open_claims,
            waiting,
            keys,
            lost_generations,
        });
        let source = sources.first().map_or("", String::as_str);
        run.sink.redis(RedisEvent::Facts { source, facts })
    }
}

/// `None` for any other key than a version key.
fn version_key_id(db: u32, key: &[u8], run: &mut Reading<'_>) -> Option<VersionKeyId> {
    let parsed = StorageKey::find(key).filter(|key| key.role == Role::Version)?;
    let scope = run.audits.names.scope_of(db, &parsed);
    Some(run.audits.names.id(scope, &key[parsed.prefix.len()..]))
}
