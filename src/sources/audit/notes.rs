//! The notes about entries that are unjudged for a reason that the user can do something about.

use std::collections::BTreeSet;

use crate::codec::escape::{counted, quoted_name};
use crate::engine::verdict::{Doubt, Judgement};
use crate::pipeline::{Outcome, Run};
use crate::report::{Code, Finding, Origin, Verdict};

/// How many namespaces a note lists.
const MOST_NAMESPACES: usize = 5;

/// The unjudged entries of one input.
#[derive(Default)]
pub(super) struct UnjudgedNotes {
    without_versions: u64,
    namespaces: BTreeSet<Vec<u8>>,
    newer_than_versions: u64,
    in_other_input: u64,
    in_other_shard: u64,
}

impl UnjudgedNotes {
    pub fn count(&mut self, judgement: Judgement, namespace: &[u8]) {
        match judgement.doubt.filter(|_| judgement.verdict == Verdict::Unjudged) {
            Some(Doubt::VersionsElsewhere) => {
                self.without_versions += 1;
                if self.namespaces.len() <= MOST_NAMESPACES && !self.namespaces.contains(namespace)
                {
                    self.namespaces.insert(namespace.into());
                }
            }
            Some(Doubt::VersionsMayBeOlder) => self.newer_than_versions += 1,
            Some(Doubt::InOtherInput) => self.in_other_input += 1,
            Some(Doubt::MayBeAShard) => self.in_other_shard += 1,
            _ => {}
        }
    }

    pub fn report(self, source: &str, run: &mut Run<'_>) -> Outcome {
        let mut note = |code, count, reason: &str| {
            let message = format!("{} cannot be judged: {reason}", counted(count, "entry"));
            if count > 0 {
                run.report(Finding::new(code, Origin::of(source), message))
            } else {
                Ok(())
            }
        };
        let mut names: Vec<_> =
            self.namespaces.iter().map(|name| quoted_name(name).to_string()).collect();
        if let Some(last) = names.get_mut(MOST_NAMESPACES) {
            *last = "and others".into();
        }
        let reason =
            format!("there is no version key, or only a stray one, for {}", names.join(", "));
        note(Code::CASC_NO_VERSIONS, self.without_versions, &reason)?;
        note(
            Code::CASC_OLDER_VERSIONS,
            self.newer_than_versions,
            Doubt::VersionsMayBeOlder.reason(),
        )?;
        let reason = match self.in_other_input {
            0 => "the input looks like one shard, and another may hold the versions. See --shards",
            _ => "another input holds versions that are needed here. Give --shards to use them",
        };
        note(Code::CASC_OTHER_SHARD, self.in_other_input + self.in_other_shard, reason)
    }
}
