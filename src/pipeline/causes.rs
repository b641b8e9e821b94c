//! Where a run names the cause of damage, and decides whether a repair undoes it.

use super::{Content, Outcome, Record, Run, Settings};
use crate::codec::Format;
use crate::codec::casc::WireVersion;
use crate::codec::damage::{
    DamageCause, Explanation, Original, PAGE, PayloadRules, Specimen, zero_run,
};
use crate::codec::escape::counted;
use crate::codec::payload::Codec;
use crate::report::{Action, Code, Finding};

/// The codes that say by themselves what has happened.
const TELLING_CODES: [(Code, DamageCause); 7] = [
    (Code::INPUT_TRUNCATED, DamageCause::Cut),
    (Code::RECORD_ZEROED, DamageCause::Zeroed),
    (Code::RDB_TRUNCATED, DamageCause::Cut),
    (Code::AOF_TRUNCATED, DamageCause::Cut),
    (Code::CAPTURE_TRUNCATED, DamageCause::Cut),
    (Code::PROG_TRUNCATED, DamageCause::Cut),
    (Code::PROG_LINE_ENDS, DamageCause::LineEnds),
];

/// Knows what has happened to the file that is being read. It looks only when it is asked.
pub(crate) trait FileCauses: Send {
    fn explain(&mut self, finding: &Finding<'_>, settings: &Settings) -> Option<Explanation>;
}

impl Settings {
    pub fn payload_rules(&self, namespace: Option<&[u8]>) -> PayloadRules<'_> {
        PayloadRules { codecs: &self.codecs, codec: self.codec_of(namespace) }
    }

    /// `None` if `bytes`, which stand where one record should, are one.
    pub fn specimen<'s>(&'s self, format: Format, bytes: &'s [u8]) -> Option<Specimen<'s>> {
        Specimen::new(format, bytes, self.payload_rules(None))
    }

    pub fn explain_record(&self, format: Format, bytes: &[u8]) -> Option<Explanation> {
        self.specimen(format, bytes)?.explain()
    }

    /// Whether `--restore` is given, and accepts what the cause of this finding rests on.
    pub fn restores(&self, finding: &Finding<'_>) -> bool {
        let is_known = finding.cause.as_ref().is_some_and(|found| found.original != Original::Lost);
        is_known && finding.cause_basis() <= self.weakest_restored
    }

    /// Makes `restored` the action of a finding in a stream, if it is to be. Returns the record
    /// that then takes the place of the damage.
    pub fn restore(&self, finding: &mut Finding<'_>) -> Option<Vec<u8>> {
        let is_restored = self.restores(finding);
        let (action, _) = finding.action.as_mut().filter(|_| is_restored)?;
        *action = Action::Restored;
        match &finding.cause.as_ref()?.original {
            Original::Record(original) => Some(original.clone()),
            _ => None,
        }
    }
}

impl Run<'_> {
    /// Gives a finding its cause, if its reader has not, and counts that.
    pub(super) fn name_cause(&mut self, finding: &mut Finding<'_>) {
        let settings = self.settings;
        // A value that is stored under a key is known to be meant as exactly one record.
        let of_value = || {
            let value = finding.damaged.filter(|_| finding.origin.stored.is_some())?;
            let rules = settings.payload_rules(finding.origin.names().0);
            Specimen::new(value.format, value.bytes, rules)?.explain()
        };
        let of_code = || {
            let (_, cause) =
                TELLING_CODES.iter().find(|(code, _)| code.name == finding.code.name)?;
            Some(Explanation::assumed(*cause))
        };
        let is_settled = finding.action.as_ref().is_some_and(|action| action.0 == Action::Restored)
            || finding.cause.as_ref().is_some_and(|own| own.is_proved && finding.damaged.is_some());
        let file = self.file_causes.as_mut().filter(|_| !is_settled);
        let found = match file.and_then(|file| file.explain(finding, settings)) {
            None if finding.cause.is_none() => of_value().or_else(of_code),
            of_file => of_file,
        };
        finding.cause = found.map(Box::new).or(finding.cause.take());
        finding.tell_cause(settings.shows_bodies);
        self.totals.causes.add(finding);
    }

    /// Without a checksum, a record still parses when a page in its middle is lost.
    #[cold]
    pub(super) fn warn_of_zero_page(&mut self, record: &Record<'_>) -> Outcome {
        let is_unchecked = match record.content {
            Content::Casc(frame) => frame.version() != WireVersion::V4,
            Content::Loom(_) | Content::Cas(_) => true,
            _ => false,
        };
        let takes_anything = || self.settings.codec(record) == Some(Codec::Raw);
        let Some(zeros) = zero_run(record.wire, PAGE).filter(|_| is_unchecked && !takes_anything())
        else {
            return Ok(());
        };
        let (length, start) = (counted(zeros.len() as u64, "zero byte"), zeros.start);
        let message = format!("the record holds {length} in a row, from its byte {start}");
        let origin = match record.origin.stored {
            Some(_) => record.origin,
            None => record.origin.at(record.origin.offset + start as u64, zeros.len()),
        };
        let cause = Explanation::assumed(DamageCause::Zeroed);
        self.report(Finding::new(Code::RECORD_ZERO_PAGE, origin, message).caused_by(Some(cause)))
    }
}

/// Whether a record needs [`Run::warn_of_zero_page`]. For a short one this is one comparison.
#[inline(always)]
pub(super) fn has_zero_page(wire: &[u8]) -> bool {
    wire.len() >= PAGE && zero_run(wire, PAGE).is_some()
}
