//! The three gates that cascache puts before a hit: frame, version, codec.

use crate::codec::Format;
use crate::codec::casc::{self, Frame, Stamp};
use crate::codec::escape::quoted;
use crate::codec::keys::{self, Current, Freshness, Role, StorageKey};
use crate::formats::casc::check_payloads;
use crate::formats::{Content, decode_finding};
use crate::input::redis::Entry;
use crate::inspect::{Outcome, Record, Run};
use crate::report::{Action, Code, Finding, Origin, Severity, Stored, Verdict, Versions};

pub(crate) fn origin_of<'a>(entry: &Entry<'a>, source: &'a str) -> Origin<'a> {
    let stored = Stored { db: Some(entry.db), key: entry.key, expires_at: entry.expires_at };
    Origin {
        stored: Some(stored),
        ..Origin::of(source).at(entry.offset, entry.value.map_or(0, <[u8]>::len))
    }
}

/// A value under its key, on its way through the gates.
pub(crate) struct Candidate<'a> {
    pub entry: Entry<'a>,
    pub origin: Origin<'a>,
    /// `None` under a key that is not cascache's.
    pub key: Option<StorageKey<'a>>,
}

/// A frame that has passed the first gate.
pub(crate) struct Passed<'a> {
    pub frame: Frame<'a>,
    pub key: StorageKey<'a>,
    /// What the third gate will say.
    pub payload_fault: Option<Finding<'a>>,
}

impl<'a> Candidate<'a> {
    #[inline(always)]
    pub fn new(entry: Entry<'a>, origin: Origin<'a>) -> Self {
        Self { entry, origin, key: StorageKey::parse(entry.key) }
    }

    pub fn is_version(&self) -> bool {
        self.key.is_some_and(|key| key.role == Role::Version)
    }

    /// The first gate. Emits the record if `emits`, and concludes every entry that stops here.
    /// With `audits` off, as for traffic, there are findings but no verdicts.
    #[inline(always)]
    pub fn check_frame(
        &self,
        is_expired: bool,
        emits: bool,
        audits: bool,
        run: &mut Run<'_>,
    ) -> Outcome<Option<Passed<'a>>> {
        let conclude = |verdict, finding, run: &mut Run<'_>| {
            let verdict = if is_expired { Verdict::Expired } else { verdict };
            self.conclude(audits.then_some(verdict), Option::filter(finding, |_| !is_expired), run)
                .map(|()| None)
        };
        let Some(value) = self.entry.value else {
            if self.key.is_some() && !is_expired {
                run.finding(Finding::new(
                    Code::CASC_KEY_MISMATCH,
                    self.origin,
                    "the key holds another type than a string",
                ))?;
            }
            return Ok(None);
        };
        let frame = match casc::decode(value) {
            Ok(frame) => frame,
            // Other people's values may start with the same four letters.
            Err(_) if self.key.is_none() && !casc::has_preamble(value) => {
                return Ok(None);
            }
            Err(_) if !run.settings.filters.selects_place(&self.origin, None) => return Ok(None),
            Err(error) => {
                let finding = decode_finding(Format::Casc, &error, self.origin, value);
                if self.origin.flow.is_some() {
                    run.dropped(&self.origin, value)?;
                }
                return conclude(Verdict::Corrupt, Some(finding), run);
            }
        };
        let mut record = Record::new(self.origin, Content::Casc(frame), value);
        if !run.selects(&record) {
            return Ok(None);
        }
        let mismatch = self.key.and_then(|key| key.mismatch(&frame));
        let payload_fault = check_payloads(run.settings, &record, &frame);
        let has_bad_payload =
            payload_fault.as_ref().is_some_and(|fault| fault.code.severity == Severity::Error);
        record.is_sound = is_expired || mismatch.is_none() && !has_bad_payload;
        if emits {
            run.emit(&record)?;
        }
        match (self.key, mismatch) {
            (_, Some(message)) => conclude(
                Verdict::WrongKey,
                Some(Finding::new(Code::CASC_KEY_MISMATCH, self.origin, message)),
                run,
            ),
            (Some(key), None) if !is_expired && audits => {
                Ok(Some(Passed { frame, key, payload_fault }))
            }
            _ => conclude(Verdict::Unjudged, payload_fault, run),
        }
    }

    /// The second and third gates. `failure` is what [`Passed::first_not_fresh`] found.
    pub fn check_rest(
        &self,
        passed: Passed<'a>,
        failure: Option<Failure<'a>>,
        knows_versions: bool,
        run: &mut Run<'_>,
    ) -> Outcome {
        let Some(Failure { member, written, current, freshness }) =
            failure.filter(|_| knows_versions)
        else {
            let verdict = match &passed.payload_fault {
                Some(fault) if fault.code.severity == Severity::Error => Verdict::BadPayload,
                _ if knows_versions => Verdict::Hit,
                _ => Verdict::Unjudged,
            };
            return self.conclude(Some(verdict), passed.payload_fault, run);
        };
        let (namespace, name) = (quoted(passed.key.namespace), written.name());
        let subject = match member {
            Some(member) => format!("member {} of a bulk in {namespace}", quoted(member)),
            None => format!("{} in {namespace}", quoted(passed.key.key)),
        };
        let state = match current {
            Current::Is(stamp) => format!("the current one is {stamp}"),
            Current::Unreadable => "its version key holds no version".into(),
            Current::Missing if freshness == Freshness::Stale => {
                "its version key is gone, which counts as 0".into()
            }
            Current::Missing => "it has no version key".into(),
        };
        let (verdict, code) = match freshness {
            Freshness::VersionMissing => (Verdict::VersionMissing, Code::CASC_VERSION_MISSING),
            _ => (Verdict::Stale, Code::CASC_STALE),
        };
        let message = format!("{subject} was written under {name} {written}, but {state}");
        let mut finding = Finding::new(code, self.origin, message);
        let current = match current {
            Current::Is(stamp) => Some(stamp),
            Current::Missing if verdict == Verdict::Stale => Some(Stamp::Generation(0)),
            _ => None,
        };
        finding.versions = Some(Versions { written, current, member });
        self.conclude(Some(verdict), Some(finding), run)
    }

    #[inline]
    fn conclude(
        &self,
        verdict: Option<Verdict>,
        finding: Option<Finding<'a>>,
        run: &mut Run<'_>,
    ) -> Outcome {
        let verdict = verdict.filter(|_| self.key.is_some());
        if let Some(mut finding) = finding {
            if !self.entry.is_verbatim {
                // The file holds the value in another form, so only its start has a place there.
                finding.origin.offset = self.origin.offset;
                finding.evidence.iter_mut().for_each(|evidence| evidence.offset = 0);
            }
            if self.origin.flow.is_some() && finding.code.severity == Severity::Error {
                finding = finding.repaired(Action::Dropped, &self.origin);
            }
            let is_removable = !matches!(verdict, None | Some(Verdict::Hit | Verdict::Unjudged));
            run.report(if is_removable {
                finding.repaired(Action::Deleted, &self.origin)
            } else {
                finding
            })?;
        }
        let Some(verdict) = verdict else { return Ok(()) };
        *run.totals.verdicts.entry(verdict).or_default() += 1;
        run.sink.verdict(&self.entry, verdict)
    }
}

/// A stamp that is not the current one.
pub(crate) struct Failure<'a> {
    member: Option<&'a [u8]>,
    written: Stamp,
    pub current: Current,
    freshness: Freshness,
}

impl<'a> Passed<'a> {
    /// Asks `current` for each version key in turn, until one is not that of its stamp.
    #[inline]
    pub fn first_not_fresh(
        &self,
        storage_key: &[u8],
        spare: &mut Vec<u8>,
        mut current: impl FnMut(&[u8], Stamp) -> Current,
    ) -> Option<Failure<'a>> {
        let mut check = |version_key: &[u8], member, written| {
            let current = current(version_key, written);
            let freshness = current.judge(written);
            (freshness != Freshness::Fresh).then_some(Failure {
                member,
                written,
                current,
                freshness,
            })
        };
        match self.frame {
            Frame::Single(single) => {
                spare.clear();
                spare.extend_from_slice(storage_key);
                keys::turn_into_version_key(self.key.layout, spare);
                check(spare, None, single.stamp)
            }
            Frame::Bulk(bulk) => bulk.last_wins().into_iter().find_map(|item| {
                let version_key =
                    keys::storage_key(self.key.layout, Role::Version, self.key.namespace, item.key);
                check(&version_key, Some(item.key), item.stamp)
            }),
        }
    }
}

pub(crate) fn note_no_versions(source: &str, run: &mut Run<'_>) -> Outcome {
    let message = "there is no version key at all, so no entry can be judged for freshness";
    run.finding(Finding::new(Code::CASC_NO_VERSIONS, Origin::of(source), message))
}
