//! An embedded store as evidence: its entries, with what its replays have noted about them.

use std::io;

use anyhow::Result;

use super::keyspace::KeyspaceToJudge;
use super::names::version_keys;
use crate::codec::casc;
use crate::codec::keys::{Role, StorageKey};
use crate::engine::EmbeddedStore;
use crate::engine::store::{KeyEvidence, KeyNote, ReplayFacts};
use crate::engine::verdict::{Doubt, Judgement};
use crate::input::redis::Entry;
use crate::input::redis::change::{KeyAction, KeyChange};
use crate::input::redis::keyspace::{Keyspace, Provenance};
use crate::report::Verdict;

pub(crate) struct StoreKeys {
    keys: Keyspace,
    sources: [String; 1],
    known: ReplayFacts,
    is_empty: bool,
}

impl StoreKeys {
    pub fn read(store: &mut EmbeddedStore, source: &str) -> Result<Self> {
        let (known, mut keys, mut is_empty) = (store.replay_facts()?, Keyspace::default(), true);
        let is_own_cache = known == ReplayFacts::OWN_CACHE;
        store.for_each_key_as_evidence(|key| {
            is_empty = false;
            add_key(&mut keys, &key)?;
            if key.is_replayed || is_own_cache { Ok(()) } else { add_own_versions(&mut keys, &key) }
        })??;
        Ok(Self { keys, sources: [source.into()], known, is_empty })
    }

    /// `None` if the store has never had a Redis key.
    pub fn for_judging(&mut self) -> Option<KeyspaceToJudge<'_>> {
        let (keys, sources, facts) = (&mut self.keys, &self.sources, self.known.facts);
        (!self.is_empty || self.known != ReplayFacts::OWN_CACHE).then_some(KeyspaceToJudge {
            keys,
            sources,
            facts,
            read_versions: &[],
        })
    }

    /// The store does not keep which input a key came from. So if any of them had versions that may
    /// be older than another's values, every verdict that rests on a version is in that doubt.
    pub fn weakened(&self, judgement: Judgement) -> Judgement {
        let rests_on_version =
            matches!(judgement.verdict, Verdict::Hit | Verdict::Stale | Verdict::VersionMissing);
        let older = rests_on_version && !self.known.is_of_one_moment;
        Judgement {
            doubt: judgement.doubt.or(older.then_some(Doubt::VersionsMayBeOlder)),
            ..judgement
        }
    }
}

fn add_key(keys: &mut Keyspace, key: &KeyEvidence<'_>) -> io::Result<()> {
    let value = match (&key.note, key.value) {
        (Some(KeyNote::Adopted), _) => return Ok(()),
        (Some(KeyNote::Unservable(value)), _) => value,
        (_, Some(value)) => value,
        (Some(KeyNote::Absent), None) => {
            return apply(keys, key.storage_key, KeyAction::Read(None));
        }
        (_, None) => return apply(keys, key.storage_key, KeyAction::Unknown),
    };
    keys.insert(&Entry { value: Some(value), ..Entry::new(0, key.storage_key) }, 0)?;
    match key.note {
        Some(KeyNote::Doubtful) => keys.doubt(0, key.storage_key, Provenance::default()),
        _ => Ok(()),
    }
}

/// What the store's own commands wrote has its version here or nowhere, whatever was replayed.
fn add_own_versions(keys: &mut Keyspace, key: &KeyEvidence<'_>) -> io::Result<()> {
    let name = StorageKey::parse(key.storage_key).filter(|name| name.role != Role::Version);
    let frame = key.value.and_then(|value| casc::decode(value).ok());
    let needed = name.zip(frame).map(|(name, frame)| version_keys(&name, &frame));
    for (version_key, _) in needed.unwrap_or_default() {
        if keys.content(0, &version_key).is_none() {
            apply(keys, &version_key, KeyAction::Read(None))?;
        }
    }
    Ok(())
}

fn apply(keys: &mut Keyspace, key: &[u8], action: KeyAction<'_>) -> io::Result<()> {
    keys.apply(&KeyChange { db: 0, key, action }, Provenance::default())
}
