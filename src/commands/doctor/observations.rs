//! What the checks need beyond the tallies of `stats`, gathered while the inputs are read.

use super::census::{CensusKey, KeyCensus};
use super::checks::corrupt::CorruptEntries;
use super::checks::stampede::StampedeWatch;
use super::fields::{FieldSample, SampledEntry, TypeKnowledge, meaning_hash};
use crate::codec::casc::{self, Frame};
use crate::codec::json::Tree;
use crate::codec::keys::{Current, Layout, Role, StorageKey};
use crate::codec::payload::Codec;
use crate::commands::stats::ByName;
use crate::engine::verdict::{Doubt, ReadOutcome};
use crate::input::redis::Entry;
use crate::input::redis::client::Eviction;
use crate::pipeline::{Access, AccessKind, HeldKey, JudgedValue, Settings};
use crate::report::{Basis, Code, Finding, Severity, Verdict};

const EXAMPLES: usize = 3;
/// Payloads are no longer sampled once the samples of all namespaces had so many bytes.
const MOST_SAMPLED_BYTES: usize = 64 << 20;

/// How often something was seen, and for which keys first.
#[derive(Clone, Debug, Default)]
pub(super) struct Occurrences {
    pub count: u64,
    pub examples: Vec<Vec<u8>>,
    pub is_assumed: bool,
}

impl Occurrences {
    pub fn add(&mut self, key: &[u8]) {
        self.count += 1;
        if self.examples.len() < EXAMPLES && !self.examples.iter().any(|known| known == key) {
            self.examples.push(key.into());
        }
    }
}

#[derive(Default)]
pub(super) struct NamespaceNotes {
    /// The releases that have values here.
    pub layouts: Vec<Layout>,
    pub fields: FieldSample,
    /// Whether an entry is unjudged, or is only assumed to be a hit.
    pub has_unsure_verdicts: bool,
    pub entries_without_version: Occurrences,
    pub fences_with_no_versions: Occurrences,
    pub dead_bulks: Occurrences,
    pub bad_payloads: Occurrences,
    pub revived_members: Occurrences,
    /// These two give the examples. The reads are counted by `stats`.
    pub reads_without_version: Occurrences,
    pub rejected_reads: Occurrences,
}

#[derive(Default)]
pub(super) struct Observations {
    pub namespaces: ByName<NamespaceNotes>,
    pub census: KeyCensus,
    pub corrupt: CorruptEntries,
    pub stampedes: StampedeWatch,
    pub has_server: bool,
    /// Those that tell how they evict.
    pub servers: Vec<Eviction>,
    /// Why entries are unjudged, each reason once.
    pub doubts: Vec<Doubt>,
    /// Whether an input shows all the keys of its server, and whether one shows only some.
    pub has_whole_keyspace: bool,
    pub has_partial_keyspace: bool,
    sampled_bytes: usize,
    /// Room for a payload as JSON.
    view: Vec<u8>,
}

impl Observations {
    #[inline]
    pub fn see_key(&mut self, held: &HeldKey<'_>, settings: &Settings) {
        let entry = &held.entry;
        let Some(parsed) = StorageKey::find(entry.key) else { return };
        if entry.is_expired(Some(held.now)) || held.is_from_versions && parsed.role != Role::Version
        {
            return;
        }
        self.census.now = held.now;
        let namespace = self.namespaces.index_of(parsed.namespace) as u32;
        let key = CensusKey { entry, parsed: &parsed, namespace };
        if parsed.role == Role::Version {
            return self.census.add_version(&key);
        }
        let Some(Ok(frame)) = entry.value.map(casc::decode) else { return };
        let layouts = &mut self.namespaces.row(parsed.namespace).layouts;
        if !layouts.contains(&parsed.layout) {
            layouts.push(parsed.layout);
        }
        let meaning_hash = match frame {
            Frame::Single(single) => self.see_payload(entry, &parsed, single.payload, settings),
            Frame::Bulk(_) => None,
        };
        self.census.add_value(&key, &frame, meaning_hash);
    }

    /// Decodes a payload if it is to be sampled, or may have to be compared with another release's.
    /// Then gives its [`meaning_hash`].
    #[inline]
    fn see_payload(
        &mut self,
        entry: &Entry<'_>,
        key: &StorageKey<'_>,
        payload: &[u8],
        settings: &Settings,
    ) -> Option<u64> {
        let notes = self.namespaces.row(key.namespace);
        let is_sampled = notes.fields.chooses_next(self.sampled_bytes < MOST_SAMPLED_BYTES);
        if !is_sampled && notes.layouts.len() == 1 {
            return None;
        }
        self.view.clear();
        let codec = settings.codec_of(Some(key.namespace)).unwrap_or(Codec::Auto);
        settings.codecs.write_view(codec, payload, &mut self.view)?;
        let tree = Tree::parse(&self.view)?;
        if is_sampled {
            self.sampled_bytes += self.view.len() + key.key.len();
            let sampled = SampledEntry { key: key.key.into(), expires_at: entry.expires_at };
            notes.fields.add(sampled, &tree, TypeKnowledge::of(&tree));
        }
        Some(meaning_hash(&tree))
    }

    pub fn see_verdict(&mut self, value: &JudgedValue<'_>) {
        let (judgement, entry) = (value.judgement, &value.entry);
        let Some(key) = StorageKey::find(entry.key) else { return };
        let notes = self.namespaces.row(key.namespace);
        let member = value.stamp_fault.and_then(|fault| fault.member);
        let note = |found: &mut Occurrences| {
            found.add(member.unwrap_or(key.key));
            found.is_assumed |= judgement.basis() == Some(Basis::Assumed);
        };
        match judgement.verdict {
            Verdict::Expired => return,
            Verdict::Hit => return notes.has_unsure_verdicts |= judgement.doubt.is_some(),
            Verdict::Unjudged => {
                notes.has_unsure_verdicts = true;
                if judgement.doubt == Some(Doubt::VersionsElsewhere)
                    && !key.layout.has_generations()
                {
                    note(&mut notes.fences_with_no_versions);
                }
                let is_new = |doubt: &Doubt| !self.doubts.contains(doubt);
                return self.doubts.extend(judgement.doubt.filter(is_new));
            }
            Verdict::BadPayload => note(&mut notes.bad_payloads),
            _ if value.stamp_fault.is_some_and(|fault| fault.current == Current::Missing) => {
                note(&mut notes.entries_without_version)
            }
            _ => {}
        }
        match key.role {
            Role::Bulk => note(&mut notes.dead_bulks),
            _ => self.census.note_unserved(entry.db, entry.key),
        }
    }

    /// For a finding about an entry or a record.
    pub fn see_finding(&mut self, finding: &Finding<'_>) {
        if finding.code == Code::CASC_REVIVED {
            let namespace = finding.origin.names().0.unwrap_or_default();
            let found = &mut self.namespaces.row(namespace).revived_members;
            found.add(finding.versions.and_then(|versions| versions.member).unwrap_or_default());
            found.is_assumed |= finding.basis == Some(Basis::Assumed);
        } else if finding.code.severity == Severity::Error {
            // Under a key of cascache, a bad payload also comes as a verdict or as a read.
            let is_under_key =
                finding.origin.stored.is_some_and(|at| StorageKey::find(at.key).is_some());
            if !(is_under_key && finding.code == Code::CASC_PAYLOAD) {
                self.corrupt.add(finding);
            }
        }
    }

    #[inline]
    pub fn see_access(&mut self, access: &Access<'_>) {
        self.stampedes.see(access);
        let StorageKey { namespace, key, .. } = access.key;
        match access.kind {
            AccessKind::Read(ReadOutcome::Entry(Verdict::VersionMissing)) => {
                self.namespaces.row(namespace).reads_without_version.add(key);
            }
            AccessKind::Read(ReadOutcome::Rejected | ReadOutcome::Entry(Verdict::BadPayload)) => {
                self.namespaces.row(namespace).rejected_reads.add(key);
            }
            _ => {}
        }
    }
}
