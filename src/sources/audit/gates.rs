//! One value under its Redis key: what its bytes are, its record, and its finding.

use crate::codec::Format;
use crate::codec::casc::{self, Frame, Stamp};
use crate::codec::keys::{Role, StorageKey, is_of_unknown_release};
use crate::engine::verdict::{Doubt, FrameFault, Judgement, StampFault, check_frame};
use crate::formats::casc::check_payloads;
use crate::formats::decode_finding;
use crate::input::redis::Entry;
use crate::pipeline::{Content, JudgedValue, Outcome, Record, Run};
use crate::report::{Action, Code, Finding, Origin, Reason, Severity, Stored};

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

/// A value under its key, which may be cascache's.
pub(crate) struct StoredValue<'a> {
    pub entry: Entry<'a>,
    pub origin: Origin<'a>,
    /// `None` under a key that is not cascache's.
    pub key: Option<StorageKey<'a>>,
    /// Set if the key may have been written again since it held this value.
    pub doubt: Option<Doubt>,
    /// See [`Record::read`].
    pub read: Option<&'static str>,
}

/// Why the versions refuse an entry.
pub(super) struct FailedStamps<'a> {
    pub fault: StampFault<'a>,
    /// See [`JudgedValue::member_versions`].
    pub member_versions: Vec<(&'a [u8], Stamp)>,
}

/// What the bytes of a key and its value are.
pub(super) enum ValueKind<'a> {
    /// Someone else's.
    Foreign,
    Version,
    UnknownRelease,
    /// A value key of cascache that holds another type than a string.
    OtherType,
    Faulty(FrameFault<'a>),
    Sound(Frame<'a>),
}

impl<'a> StoredValue<'a> {
    #[inline(always)]
    pub fn new(entry: Entry<'a>, origin: Origin<'a>) -> Self {
        Self { entry, origin, key: StorageKey::find(entry.key), doubt: None, read: None }
    }

    #[inline]
    pub fn is_version(&self) -> bool {
        self.key.is_some_and(|key| key.role == Role::Version)
    }

    #[inline]
    fn value(&self) -> &'a [u8] {
        self.entry.value.unwrap_or_default()
    }

    /// Whether only the end of its key suggests that it is cascache's. Another program may name a
    /// key of its own after one of cascache's, as in `lock:cas:v3:val:...`.
    #[inline]
    pub(super) fn may_be_someone_elses(&self) -> bool {
        self.key.is_some_and(|key| !key.prefix.is_empty()) && !casc::has_preamble(self.value())
    }

    #[inline(always)]
    pub(super) fn examine(&self) -> ValueKind<'a> {
        match (&self.key, self.entry.value) {
            _ if self.is_version() => ValueKind::Version,
            (Some(key), Some(value)) => {
                check_frame(key, value).map_or_else(ValueKind::Faulty, ValueKind::Sound)
            }
            (Some(_), None) => ValueKind::OtherType,
            (None, _) if is_of_unknown_release(self.entry.key) => ValueKind::UnknownRelease,
            (None, None) => ValueKind::Foreign,
            (None, Some(value)) => match casc::decode(value) {
                Ok(frame) => ValueKind::Sound(frame),
                Err(error) if casc::has_preamble(value) => {
                    ValueKind::Faulty(FrameFault::Corrupt(error.into()))
                }
                Err(error) if error.is_from_newer_release() && casc::looks_like_frame(value) => {
                    ValueKind::UnknownRelease
                }
                Err(_) => ValueKind::Foreign,
            },
        }
    }

    /// What the codec that the user has named makes of the payloads.
    #[inline(always)]
    pub(super) fn payload_fault(&self, frame: &Frame<'a>, run: &Run<'_>) -> Option<Finding<'a>> {
        let record = Record::new(self.origin, Content::Casc(*frame), self.value());
        check_payloads(run.settings, &record, frame)
    }

    /// Whether the filters let it through. If so, and it is a frame, its record goes to the sink
    /// as `showing` says.
    #[inline(always)]
    pub(super) fn select(
        &self,
        examined: &ValueKind<'a>,
        showing: RecordMark,
        run: &mut Run<'_>,
    ) -> Outcome<bool> {
        let frame = match examined {
            ValueKind::Sound(frame) | ValueKind::Faulty(FrameFault::Misplaced(frame, _)) => frame,
            ValueKind::Foreign | ValueKind::Version => return Ok(false),
            _ => return Ok(run.selects_damage(&self.origin, self.value())),
        };
        let mut record = Record::new(self.origin, Content::Casc(*frame), self.value());
        record.read = self.read;
        record.is_sound = showing == RecordMark::AsSound;
        let is_selected = run.selects(&record);
        if is_selected && showing != RecordMark::NotAtAll {
            run.emit(&record)?;
        }
        Ok(is_selected)
    }

    /// Shows a value that was seen in traffic, and reports what its bytes alone show to be wrong.
    pub fn show(&self, run: &mut Run<'_>) -> Outcome {
        self.check_bytes(RecordMark::of, run)
    }

    /// Like [`Self::show`], for a value whose record has been shown already.
    pub fn check(&self, run: &mut Run<'_>) -> Outcome {
        self.check_bytes(|_, _| RecordMark::NotAtAll, run)
    }

    fn check_bytes(
        &self,
        showing: impl FnOnce(&ValueKind<'_>, &Option<Finding<'_>>) -> RecordMark,
        run: &mut Run<'_>,
    ) -> Outcome {
        let examined = self.examine();
        let payload_fault = match &examined {
            ValueKind::Sound(frame) => self.payload_fault(frame, run),
            _ if self.may_be_someone_elses() => return Ok(()),
            _ => None,
        };
        if !self.select(&examined, showing(&examined, &payload_fault), run)? {
            return Ok(());
        }
        let finding = self.frame_finding(&examined, run)?.or(payload_fault);
        finding.map_or(Ok(()), |finding| self.report(finding, run))
    }

    /// The finding about a value that is no sound frame. Counts one that a later release has written.
    fn frame_finding(
        &self,
        examined: &ValueKind<'a>,
        run: &mut Run<'_>,
    ) -> Outcome<Option<Finding<'a>>> {
        let mismatch = |message: &str| Finding::new(Code::CASC_KEY_MISMATCH, self.origin, message);
        Ok(match examined {
            ValueKind::Foreign | ValueKind::Version | ValueKind::Sound(_) => None,
            ValueKind::UnknownRelease => {
                run.pass_over(Reason::UNKNOWN_VERSIONS, 1);
                None
            }
            ValueKind::OtherType => Some(Finding {
                own_remedy: Some("find what else writes to this key"),
                ..mismatch("the key holds another type than a string")
            }),
            ValueKind::Faulty(FrameFault::Misplaced(_, reason)) => Some(mismatch(reason)),
            ValueKind::Faulty(FrameFault::Corrupt(error)) => {
                run.pass_over(Reason::UNKNOWN_VERSIONS, error.is_from_newer_release().into());
                if self.origin.flow.is_some() {
                    run.dropped(&self.origin, self.value())?;
                }
                Some(decode_finding(Format::Casc, error, self.origin, self.value()))
            }
        })
    }

    /// Reports a value that is no sound frame, and gives its verdict if it is an entry.
    pub(super) fn conclude_faulty(&self, examined: &ValueKind<'a>, run: &mut Run<'_>) -> Outcome {
        let Some(mut finding) = self.frame_finding(examined, run)? else { return Ok(()) };
        let (ValueKind::Faulty(fault), Some(key)) = (examined, self.key) else {
            return self.report(finding, run);
        };
        let judgement = fault.judgement(key.layout, self.value());
        if judgement.is_left_in_place {
            finding.own_remedy = Some(LEFT_FOR_ANOTHER_RELEASE);
        }
        self.conclude(judgement, None, Some(finding), run)
    }

    /// Reports an entry's finding, and then its verdict.
    pub(super) fn conclude(
        &self,
        judgement: Judgement,
        stamps: Option<&FailedStamps<'a>>,
        finding: Option<Finding<'a>>,
        run: &mut Run<'_>,
    ) -> Outcome {
        match finding {
            Some(finding) if judgement.allows_deletion() => {
                self.report(finding.repaired(Action::Deleted, &self.origin), run)?;
            }
            Some(finding) => self.report(finding, run)?,
            None => {}
        }
        run.judged(&JudgedValue {
            entry: self.entry,
            origin: self.origin,
            judgement,
            stamp_fault: stamps.map(|stamps| stamps.fault),
            member_versions: stamps.map_or(&[], |stamps| &stamps.member_versions),
        })
    }

    pub(super) fn report(&self, mut finding: Finding<'a>, run: &mut Run<'_>) -> Outcome {
        if !self.entry.is_verbatim {
            // The file holds the value in another form, so only its start has a place there.
            finding.origin.offset = self.origin.offset;
            finding.evidence.iter_mut().for_each(|evidence| evidence.offset = 0);
        }
        let is_error = finding.code.severity == Severity::Error;
        if self.origin.flow.is_some() && is_error && self.entry.value.is_some() {
            finding = finding.repaired(Action::Dropped, &self.origin);
        }
        run.report(finding)
    }
}

/// How the record of a frame goes to the sink.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RecordMark {
    AsSound,
    /// An error finding goes with it.
    AsFaulty,
    NotAtAll,
}

impl RecordMark {
    #[inline(always)]
    pub fn of(examined: &ValueKind<'_>, payload_fault: &Option<Finding<'_>>) -> Self {
        match examined {
            ValueKind::Sound(_) if !is_error(payload_fault) => Self::AsSound,
            _ => Self::AsFaulty,
        }
    }
}

#[inline]
pub(super) fn is_error(finding: &Option<Finding<'_>>) -> bool {
    finding.as_ref().is_some_and(|finding| finding.code.severity == Severity::Error)
}
