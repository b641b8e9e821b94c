//! The three gates that cascache puts before a hit: frame, version, codec.

use super::standing::Standing;
use crate::codec::casc::{self, Frame};
use crate::codec::keys::{Layout, Role, StorageKey};
use crate::codec::{DecodeError, ErrorKind, Format, parse_ascii};
use crate::formats::casc::check_payloads;
use crate::formats::decode_finding;
use crate::input::redis::Entry;
use crate::pipeline::{Content, Outcome, Record, Run};
use crate::report::{Action, Code, Finding, Origin, Reason, Severity, Stored, Verdict};

const LEFT_FOR_ANOTHER_RELEASE: &str = "cascache reads this as a miss. Another release may have \
    written it, so `cachescope repair` keeps it: find what wrote it";

#[inline]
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
    /// Whether a later write to the key may have been lost to damage.
    pub is_doubtful: bool,
    /// See [`Record::read`].
    pub read: Option<&'static str>,
}

/// What the bytes of a key and its value are.
pub(super) enum Examined<'a> {
    /// Someone else's.
    Foreign,
    Version,
    UnknownRelease,
    /// A value key of cascache that holds another type than a string.
    OtherType,
    Corrupt(Box<DecodeError>),
    /// A sound frame that the library would not serve from this key, and why.
    Misplaced(Frame<'a>, String),
    Sound(Frame<'a>),
}

/// A frame that has passed the first gate.
pub(crate) struct Passed<'a> {
    pub(super) key: StorageKey<'a>,
    /// What the third gate will say.
    pub(super) payload_fault: Option<Finding<'a>>,
}

impl<'a> Candidate<'a> {
    #[inline(always)]
    pub fn new(entry: Entry<'a>, origin: Origin<'a>) -> Self {
        Self { entry, origin, key: StorageKey::parse(entry.key), is_doubtful: false, read: None }
    }

    #[inline]
    pub fn is_version(&self) -> bool {
        self.key.is_some_and(|key| key.role == Role::Version)
    }

    #[inline(always)]
    pub(super) fn examine(&self) -> Examined<'a> {
        let value = match (self.key, self.entry.value) {
            _ if self.is_version() => return Examined::Version,
            (None, _) if is_key_of_newer_release(self.entry.key) => {
                return Examined::UnknownRelease;
            }
            (None, None) => return Examined::Foreign,
            (Some(_), None) => return Examined::OtherType,
            (_, Some(value)) => value,
        };
        match casc::decode(value) {
            Ok(frame) => match self.key.and_then(|key| key.mismatch(&frame)) {
                Some(reason) => Examined::Misplaced(frame, reason),
                None => Examined::Sound(frame),
            },
            Err(error) if self.key.is_some() || casc::has_preamble(value) => {
                Examined::Corrupt(error.into())
            }
            Err(error) if error.is_from_newer_release() && casc::looks_like_frame(value) => {
                Examined::UnknownRelease
            }
            Err(_) => Examined::Foreign,
        }
    }

    /// The first gate. Emits the record if `emits`, and concludes every entry that stops here.
    /// With `audits` off, as for traffic, there are findings but no verdicts.
    pub fn check_frame(
        &self,
        is_expired: bool,
        emits: bool,
        audits: bool,
        run: &mut Run<'_>,
    ) -> Outcome<Option<Passed<'a>>> {
        self.pass_frame_gate(self.examine(), is_expired, emits, audits, run)
    }

    #[inline(always)]
    pub(super) fn pass_frame_gate(
        &self,
        examined: Examined<'a>,
        is_expired: bool,
        emits: bool,
        audits: bool,
        run: &mut Run<'_>,
    ) -> Outcome<Option<Passed<'a>>> {
        let stop = |verdict, finding: Option<Finding<'a>>, is_kept: bool, run: &mut Run<'_>| {
            let verdict = if is_expired { Verdict::Expired } else { verdict };
            let mut finding = finding.filter(|_| !is_expired);
            if let Some(finding) = finding.as_mut().filter(|_| is_kept && audits) {
                finding.own_remedy = Some(LEFT_FOR_ANOTHER_RELEASE);
            }
            self.conclude(audits.then_some(verdict), finding, !is_kept, run).map(|()| None)
        };
        let value = self.entry.value.unwrap_or_default();
        let is_v4 = self.key.is_some_and(|key| key.layout == Layout::V4);
        let (frame, mismatch) = match examined {
            Examined::Sound(frame) => (frame, None),
            Examined::Misplaced(frame, reason) => (frame, Some(reason)),
            Examined::Foreign | Examined::Version => return Ok(None),
            Examined::OtherType | Examined::UnknownRelease if is_expired => return Ok(None),
            _ if !run.selects_damage(&self.origin, value) => return Ok(None),
            Examined::UnknownRelease => {
                run.pass_over(Reason::UNKNOWN_VERSIONS, 1);
                return Ok(None);
            }
            Examined::OtherType => {
                let message = "the key holds another type than a string";
                let mut finding = Finding::new(Code::CASC_KEY_MISMATCH, self.origin, message);
                finding.own_remedy = Some("find what else writes to this key");
                return run.report(finding).map(|()| None);
            }
            Examined::Corrupt(error) => {
                let is_newer = error.is_from_newer_release();
                run.pass_over(Reason::UNKNOWN_VERSIONS, (is_newer && !is_expired).into());
                if self.origin.flow.is_some() {
                    run.dropped(&self.origin, value)?;
                }
                let finding = decode_finding(Format::Casc, &error, self.origin, value);
                let is_kept = is_newer || is_v4 && is_unsupported_by_v4(value, &error);
                return stop(Verdict::Corrupt, Some(finding), is_kept, run);
            }
        };
        let mut record = Record::new(self.origin, Content::Casc(frame), value);
        record.read = self.read;
        if !run.selects(&record) {
            return Ok(None);
        }
        let payload_fault = check_payloads(run.settings, &record, &frame);
        record.is_sound = is_expired || mismatch.is_none() && !is_error(&payload_fault);
        if emits {
            run.emit(&record)?;
        }
        match (self.key, mismatch) {
            (_, Some(reason)) => {
                let finding = Finding::new(Code::CASC_KEY_MISMATCH, self.origin, reason);
                let is_kept = is_v4 && frame.version() != Layout::V4.wire_version();
                stop(Verdict::WrongKey, Some(finding), is_kept, run)
            }
            (Some(key), None) if !is_expired && audits => Ok(Some(Passed { key, payload_fault })),
            _ => stop(Verdict::Unjudged, payload_fault, false, run),
        }
    }

    /// The second and third gates. Gives the verdict.
    pub(super) fn check_rest(
        &self,
        passed: Passed<'a>,
        standing: &Standing<'a>,
        run: &mut Run<'_>,
    ) -> Outcome<Verdict> {
        let (verdict, finding, may_delete) = match standing {
            Standing::Fails(failure) => {
                let (verdict, finding, may_delete) = failure.explain(&passed.key, self.origin);
                (verdict, Some(finding), may_delete)
            }
            _ if is_error(&passed.payload_fault) => {
                (Verdict::BadPayload, passed.payload_fault, true)
            }
            Standing::Fresh => (Verdict::Hit, passed.payload_fault, false),
            Standing::Unknown(_) => (Verdict::Unjudged, passed.payload_fault, false),
        };
        self.conclude(Some(verdict), finding, may_delete, run).map(|()| verdict)
    }

    /// The third gate alone, for an entry whose version cannot be known.
    pub(super) fn conclude_unjudged(&self, passed: Passed<'a>, run: &mut Run<'_>) -> Outcome {
        self.check_rest(passed, &Standing::Unknown(super::standing::Gap::Hidden), run).map(drop)
    }

    fn conclude(
        &self,
        verdict: Option<Verdict>,
        finding: Option<Finding<'a>>,
        may_delete: bool,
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
            if may_delete && !matches!(verdict, None | Some(Verdict::Hit | Verdict::Unjudged)) {
                finding = finding.repaired(Action::Deleted, &self.origin);
            }
            run.report(finding)?;
        }
        let Some(verdict) = verdict else { return Ok(()) };
        *run.totals.verdicts.entry(verdict).or_default() += 1;
        run.sink.judged(&self.entry, &self.origin, verdict)
    }
}

#[inline]
fn is_error(finding: &Option<Finding<'_>>) -> bool {
    finding.as_ref().is_some_and(|finding| finding.code.severity == Severity::Error)
}

/// What v4 calls `unsupported_format`, and leaves in place: its magic, and another version or kind.
fn is_unsupported_by_v4(value: &[u8], error: &DecodeError) -> bool {
    let version_and_kind = value.get(casc::MAGIC.len()..casc::PREAMBLE);
    error.kind() != ErrorKind::Magic
        && version_and_kind.is_some_and(|found| found != [4, casc::KIND_SINGLE])
}

/// `cas:vN:...`, with a number above that of the last known release.
fn is_key_of_newer_release(key: &[u8]) -> bool {
    let release = || {
        let rest = key.strip_prefix(b"cas:v")?;
        parse_ascii::<u16>(&rest[..memchr::memchr(b':', rest)?])
    };
    release().is_some_and(|release| release > 4)
}
