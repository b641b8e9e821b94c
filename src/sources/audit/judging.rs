//! Has one waiting entry judged, and words its finding.

use super::evidence::Audits;
use super::gates::{FailedStamps, StoredValue, ValueKind, is_error};
use super::locations::VersionLocations;
use super::names::{NeededVersion, VersionKeyId};
use super::revival::Revivals;
use super::waiting::Parked;
use crate::codec::casc::{self, Frame, Stamp};
use crate::codec::escape::{quoted, quoted_name};
use crate::codec::keys::{Current, Layout, Role, StorageKey};
use crate::engine::verdict::{
    EntryToJudge, Judgement, KeyKnowledge, PayloadCheck, StampFault, judge,
};
use crate::pipeline::Outcome;
use crate::report::{Code, Finding, Verdict, Versions};
use crate::sources::Reading;

const HIDES_A_REVIVED_BULK: &str = "`cachescope repair` keeps this entry, or a revived bulk would \
    answer in its place: invalidate the key, as `cachescope store invalidate` does";

/// All that it takes to judge the entries of one input.
pub(super) struct Judge<'a> {
    pub own: usize,
    pub locations: &'a VersionLocations,
    pub revivals: &'a Revivals,
    pub audits: &'a mut Audits,
}

/// The verdict on an entry whose frame is sound, and what is to be said about it.
pub(super) struct Assessment<'a> {
    pub judgement: Judgement,
    stamps: Option<FailedStamps<'a>>,
    /// The one that explains the verdict.
    finding: Option<Finding<'a>>,
    revived: Vec<Finding<'a>>,
}

impl<'a> Assessment<'a> {
    pub fn has_findings(&self) -> bool {
        self.finding.is_some() || !self.revived.is_empty()
    }

    pub fn report(self, candidate: &StoredValue<'a>, run: &mut Reading<'_>) -> Outcome {
        self.revived.into_iter().try_for_each(|finding| candidate.report(finding, run))?;
        candidate.conclude(self.judgement, self.stamps.as_ref(), self.finding, run)
    }
}

impl Judge<'_> {
    fn id_of(&mut self, candidate: &StoredValue<'_>, key: &StorageKey<'_>) -> VersionKeyId {
        let scope = self.audits.names.scope_of(candidate.entry.db, key);
        self.audits.names.id(scope, &candidate.entry.key[key.prefix.len()..])
    }

    /// `candidate` holds a sound frame: that of `parked`, or a later one of its key. Its payloads are
    /// checked if it `has_payloads`.
    pub fn assess<'c>(
        &mut self,
        candidate: &StoredValue<'c>,
        parked: &Parked,
        has_payloads: bool,
        run: &Reading<'_>,
    ) -> Option<Assessment<'c>> {
        let (key, value) = (candidate.key?, candidate.entry.value?);
        let frame = casc::decode(value).ok()?;
        let id = self.id_of(candidate, &key);
        let Audits { names, inputs, .. } = &*self.audits;
        let payload_fault = has_payloads.then(|| candidate.payload_fault(&frame, run)).flatten();
        let is_codec_named = || {
            run.settings
                .codec_choices
                .iter()
                .any(|(name, _)| name.as_deref() == Some(key.namespace))
        };
        let has_sound_payload =
            || names.in_any_database(id.scope).any(|scope| names.scope(scope).has_sound_payload);
        let payload = match is_error(&payload_fault) {
            false => PayloadCheck::NoFault,
            true if is_codec_named() || has_sound_payload() => PayloadCheck::Fails,
            true => PayloadCheck::FailsUnconfirmedCodec,
        };
        let entry =
            EntryToJudge { doubt: candidate.doubt, payload, ..EntryToJudge::new(key, frame) };
        let mut needed = smallvec::SmallVec::<[_; 1]>::new();
        names.for_each_stamp(id, &frame, |stamp| needed.push(stamp));
        let version_of = |name: &[u8]| {
            // A bulk's members are sorted, and a single has only the one.
            let index = needed.binary_search_by_key(&Some(name), |stamp| stamp.member).unwrap_or(0);
            let NeededVersion { id, written, .. } = needed[index];
            (self.locations.read(id, written, self.own, inputs), self.locations.placement(id))
        };
        let evidence = self.locations.evidence(id.scope, &inputs[self.own]);
        let judged = judge(&entry, &evidence, version_of);
        let (mut judgement, stamp_fault) = (judged.judgement, judged.stamp_fault);

        let stamp_finding =
            stamp_fault.map(|fault| stamp_finding(&fault, judgement, &key, candidate));
        let is_explained = stamp_fault.is_some() || judgement.verdict == Verdict::BadPayload;
        let mut finding = stamp_finding.or(payload_fault);
        if let Some(finding) = finding.as_mut().filter(|_| is_explained) {
            rest_on(finding, judgement);
            if key.role == Role::Single && self.revivals.single_hides_a_bulk(id) {
                judgement.is_left_in_place = true;
                finding.own_remedy = Some(HIDES_A_REVIVED_BULK);
            }
        }
        let may_be_revived = judgement.verdict == Verdict::Hit
            && matches!(frame, Frame::Bulk(_))
            && !self.revivals.is_empty();
        let revived = needed.iter().filter(|_| may_be_revived).filter_map(|stamp| {
            let mut finding = self.revived_finding(stamp, parked, &key, candidate)?;
            rest_on(&mut finding, judgement);
            Some(finding)
        });
        let member_version = |&NeededVersion { id, written, member, .. }: &NeededVersion<'c>| {
            let version = match (self.locations.read(id, written, self.own, inputs).answer, written)
            {
                (KeyKnowledge::Value(Current::Is(version)), _) => version,
                (KeyKnowledge::Absent(_), Stamp::Generation(_)) => Stamp::Generation(0),
                _ => return None,
            };
            Some((member?, version))
        };
        let stamps = stamp_fault.map(|fault| {
            let wanted = needed.iter().filter(|_| run.needs.verdicts);
            FailedStamps { fault, member_versions: wanted.filter_map(member_version).collect() }
        });
        Some(Assessment { judgement, stamps, finding, revived: revived.collect() })
    }

    fn revived_finding<'c>(
        &self,
        &NeededVersion { id, written, member, .. }: &NeededVersion<'c>,
        parked: &Parked,
        key: &StorageKey<'_>,
        candidate: &StoredValue<'c>,
    ) -> Option<Finding<'c>> {
        let Stamp::Generation(generation) = written else { return None };
        let position = (parked.part(), candidate.entry.offset);
        let reached = self.revivals.reached_after(id, generation, self.own, position)?;
        let message = format!(
            "member {} of a bulk in {} was invalidated, and is served again: its generation had \
             reached {reached}, but was lost, and is back at {generation}",
            quoted(member?),
            quoted_name(key.namespace),
        );
        let versions = Some(Versions { written, current: Some(written), member });
        Some(Finding { versions, ..Finding::new(Code::CASC_REVIVED, candidate.origin, message) })
    }

    /// Reports a value that has waited without being a sound frame.
    pub fn conclude_unexamined(
        &mut self,
        candidate: &StoredValue<'_>,
        run: &mut Reading<'_>,
    ) -> Outcome {
        let examined = candidate.examine();
        let Some(key) = candidate.key else { return candidate.conclude_faulty(&examined, run) };
        let id = self.id_of(candidate, &key);
        if candidate.may_be_someone_elses() && !self.audits.names.scope(id.scope).has_sound_frame {
            return Ok(());
        } else if !matches!(examined, ValueKind::Version) {
            return candidate.conclude_faulty(&examined, run);
        }
        let (code, message) = match key.layout {
            // The finding about its value tells of it.
            Layout::V4 if self.audits.inputs[self.own].keys.has_single(id) => return Ok(()),
            Layout::V4 => (
                Code::CASC_BAD_FENCE,
                "the fence key holds no fence, so no value can be stored under its key",
            ),
            Layout::V3 => (Code::CASC_BAD_VERSION, "the version key holds no fence"),
            _ => (Code::CASC_BAD_VERSION, "the version key holds no generation"),
        };
        run.finding(Finding::new(code, candidate.origin, message))
    }
}

fn stamp_finding<'a>(
    fault: &StampFault<'a>,
    judgement: Judgement,
    key: &StorageKey<'_>,
    candidate: &StoredValue<'a>,
) -> Finding<'a> {
    let code = match judgement.verdict {
        _ if fault.is_bad_fence() => Code::CASC_BAD_FENCE,
        Verdict::VersionMissing => Code::CASC_VERSION_MISSING,
        _ => Code::CASC_STALE,
    };
    let StampFault { written, member, .. } = *fault;
    let versions = Some(Versions { written, current: fault.current_stamp(), member });
    Finding { versions, ..Finding::new(code, candidate.origin, fault.describe(key)) }
}

/// Says in a finding how sure its verdict is.
fn rest_on(finding: &mut Finding<'_>, judgement: Judgement) {
    finding.basis = judgement.basis();
    finding.assumption = judgement.assumption();
}
