//! A replayed store serves as a cache, but nothing is deleted from it that its inputs did not prove
//! to be of no use.

use std::path::PathBuf;

use anyhow::Result;
use hashbrown::HashMap;

use crate::engine::EmbeddedStore;
use crate::engine::store::{ReplayFacts, Row};
use crate::engine::verdict::Judgement;
use crate::pipeline::{JudgedValue, Outcome, Settings, Sink};
use crate::report::{ReportOptions, Verdict};
use crate::sources::Reading;
use crate::sources::audit::StoreKeys;

/// The verdicts that `explain` gives the entries of replayed stores, but for proved hits.
#[derive(Default)]
pub(super) struct EvidenceVerdicts(HashMap<Vec<u8>, Judgement>);

impl EvidenceVerdicts {
    /// `None` if no Redis key was replayed into any of the stores.
    pub fn read(directories: &[PathBuf], are_shards: bool) -> Result<Option<Self>> {
        let (mut stores, mut is_replayed) = (Vec::new(), false);
        for directory in directories {
            let mut store = EmbeddedStore::open_existing(directory)?;
            is_replayed |= store.replay_facts()? != ReplayFacts::OWN_CACHE;
            stores.push(store);
        }
        if !is_replayed {
            return Ok(None);
        }
        let keys = stores.iter_mut().map(|store| StoreKeys::read(store, ""));
        let mut keys = keys.collect::<Result<Vec<_>>>()?;
        let (mut settings, mut verdicts) = (Settings::default(), Self::default());
        settings.redis.are_shards = are_shards;
        let keyspaces = keys.iter_mut().filter_map(StoreKeys::for_judging).collect();
        Reading::new(&settings, &mut verdicts).judge_keyspaces(keyspaces)?;
        for judgement in verdicts.0.values_mut() {
            *judgement = keys.iter().fold(*judgement, |judgement, own| own.weakened(judgement));
        }
        Ok(Some(verdicts))
    }

    pub fn of(&self, row: &Row) -> Judgement {
        let found = row.storage_key().and_then(|key| self.0.get(&key));
        found.copied().unwrap_or(Judgement::proved(Verdict::Hit))
    }
}

impl Sink for EvidenceVerdicts {
    fn verdict(&mut self, value: &JudgedValue<'_>) -> Outcome {
        self.0.insert(value.entry.key.into(), value.judgement);
        Ok(())
    }
}

pub(super) fn note_assumptions(directories: &[PathBuf], report: &ReportOptions) -> Result<()> {
    for directory in directories {
        if !EmbeddedStore::open_existing(directory)?.replay_facts()?.is_every_entry_judged {
            report.note(format_args!(
                "some answers of {} are assumed, as what was replayed does not tell whether every \
                 entry is current: `cachescope explain` on the store says so for a key",
                directory.display()
            ));
        }
    }
    Ok(())
}
