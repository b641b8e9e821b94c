//! Finds the actions that have made two different archives: by what `serve` has noted, and by
//! comparing the caches and the prefixes that one run reads.

use std::collections::HashMap;

use crate::codec::gocache::{EntryProvenance, Id, WrittenOutput};
use crate::pipeline::content::EntryRecord;
use crate::report::{Code, Finding, Origin};

/// The first archive of each action. `None` once the action has been reported.
#[derive(Default)]
pub(crate) struct SeenArchives(HashMap<Id, Option<WrittenOutput>>);

impl SeenArchives {
    /// Adds a sound entry. Each action gets one finding at most.
    pub fn add<'a>(
        &mut self,
        record: &EntryRecord<'_>,
        provenance: &EntryProvenance,
        origin: Origin<'a>,
    ) -> Option<Finding<'a>> {
        if record.kind != "archive" {
            return None;
        }
        let later = WrittenOutput::new(&record.entry.output_id, provenance.clone());
        let seen = self.0.entry(record.entry.action_id).or_insert_with(|| Some(later.clone()));
        let first = Some(seen.as_ref()?).filter(|first| first.output_id != later.output_id);
        let earlier = provenance.differs_from.as_ref().or(first)?.clone();
        *seen = None;

        let message = earlier.contrast(&later, record.name.package.as_deref());
        let mut finding = Finding::new(Code::GOCACHE_TWO_OUTPUTS, origin, message);
        finding
            .details
            .extend(record.name.fields().map(|(field, value)| (field, value.to_owned())));
        finding.details.extend(later.written_by.map(|label| ("written_by", label)));
        finding.details.extend(earlier.written_by.map(|label| ("earlier_written_by", label)));
        finding.own_remedy = Some(finding.code.remedy);
        Some(finding)
    }
}
