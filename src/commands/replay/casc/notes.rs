//! Leaves in the store what the inputs did and did not show: see [`ReplayFacts`] and [`KeyNote`].

use anyhow::Result;

use super::{CascReplay, Target};
use crate::codec::keys::{Role, StorageKey, storage_key};
use crate::commands::replay::stage::Stage;
use crate::commands::replay::tally::{Skip, Tally};
use crate::engine::EmbeddedStore;
use crate::engine::history::OperationSite;
use crate::engine::store::{KeyNote, ReplayFacts};
use crate::engine::verdict::{Facts, VersionKeys};
use crate::input::redis::keyspace::{FinalKey, KeyContent, Keyspace};

/// So many bytes of notes go to the store at a time.
const BATCH: usize = 8 << 20;

#[derive(Default)]
pub(super) struct KeyNotes {
    waiting: Vec<(Vec<u8>, KeyNote)>,
    bytes: usize,
}

impl KeyNotes {
    pub fn write(&mut self, stage: &mut Stage<EmbeddedStore>) -> Result<()> {
        let Self { waiting, .. } = std::mem::take(self);
        if waiting.is_empty() { Ok(()) } else { Ok(stage.settled()?.add_notes(&waiting)?) }
    }
}

impl CascReplay<'_> {
    /// Until the replay has ended, the store lacks its later writes. It stays so if it is killed.
    #[inline]
    pub(super) fn begin_writing_keys(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.has_written_keys, true) && self.keeps_notes() {
            let facts = self.earlier_facts.facts.and(Facts::default());
            self.stage.store()?.set_replay_facts(ReplayFacts { facts, ..self.earlier_facts })?;
        }
        Ok(())
    }

    /// The store on the way to a Redis is only a scratch one.
    fn keeps_notes(&self) -> bool {
        self.stores_keys() && !self.is_for_redis
    }

    pub(super) fn note(&mut self, notes: &mut KeyNotes, key: Vec<u8>, note: KeyNote) -> Result<()> {
        if !self.keeps_notes() {
            return Ok(());
        }
        self.has_unjudged_entries |= matches!(note, KeyNote::Doubtful | KeyNote::Adopted);
        let value = if let KeyNote::Unservable(value) = &note { value.len() } else { 0 };
        notes.bytes += size_of::<(Vec<u8>, KeyNote)>() + key.len() + value;
        notes.waiting.push((key, note));
        if notes.bytes < BATCH { Ok(()) } else { notes.write(&mut self.stage) }
    }

    pub(super) fn write_facts(&mut self, tally: &Tally) -> Result<()> {
        let has_casc = !self.keyspaces.all.is_empty() || self.bare_layouts.is_some();
        if !has_casc || self.is_for_redis {
            return Ok(());
        }
        let redis = &self.selection.options.settings.redis;
        let least_known = match (redis.version_inputs.is_empty(), redis.are_shards) {
            (false, _) => VersionKeys::All,
            (true, true) => VersionKeys::OfEveryShard,
            (true, false) => VersionKeys::OfOneNode,
        };
        let inputs = self.keyspaces.all.iter().filter(|_| self.stores_keys()).map(|own| {
            let facts = own.facts();
            (
                own.is_for_versions,
                Facts { version_keys: facts.version_keys.max(least_known), ..facts },
            )
        });
        let inputs: Vec<_> = inputs.collect();
        let mut all = self.earlier_facts;
        all.facts = inputs.iter().fold(all.facts, |facts, (_, own)| facts.and(*own));
        let has_left_keys_out = self.selection.is_selective()
            || self.may_lack_versions
            || tally.skipped.contains_key(&Skip::OtherDatabase);
        all.facts.saw_every_key &= inputs.is_empty() || !has_left_keys_out;
        all.is_every_entry_judged &= all.facts.lost_no_write && !self.has_unjudged_entries;
        // Inputs that are neither shards nor versions come one after another.
        if least_known != VersionKeys::OfOneNode {
            all.is_of_one_moment &= inputs.iter().all(|(is_for_versions, values)| {
                let is_as_late = |(is_named, versions): &(bool, Facts)| {
                    versions == values
                        || !(*is_named || redis.are_shards)
                        || versions.is_as_late_as(values)
                };
                *is_for_versions || inputs.iter().all(is_as_late)
            });
        }
        Ok(self.stage.settled()?.set_replay_facts(all)?)
    }

    /// Goes through the keyspaces for the keys of which the store's entry is not the whole truth.
    pub(super) fn settle_keys(
        &mut self,
        clock: Option<i64>,
        notes: &mut KeyNotes,
        tally: &mut Tally,
    ) -> Result<()> {
        let has_expired = clock.is_some_and(|clock| self.first_expiry < clock);
        let is_plain =
            !(self.has_irregular_keys || has_expired || self.keyspaces.server_count() > 0);
        for number in 0..self.keyspaces.all.len() {
            self.keyspaces.current = number;
            let mut keys = std::mem::take(self.keyspaces.keys());
            keys.for_each_absence(|_, key| self.note(notes, key.into(), KeyNote::Absent))?;
            if !is_plain {
                keys.for_each(|key| self.settle_key(key, clock, notes, tally))?;
            }
            if self.has_several_servers() {
                self.doubt_borrowed_versions(&mut keys, notes)?;
            }
            *self.keyspaces.keys() = keys;
        }
        let diverged = std::mem::take(&mut self.diverged).into_keys();
        let mut doubtful = diverged.chain(tally.disputed_keys.iter().cloned());
        doubtful.try_for_each(|key| self.note(notes, key, KeyNote::Doubtful))
    }

    fn has_several_servers(&self) -> bool {
        self.keyspaces.server_count() > 1 && !self.selection.options.settings.redis.are_shards
    }

    fn settle_key(
        &mut self,
        &FinalKey { ref entry, content, is_doubtful, .. }: &FinalKey<'_>,
        clock: Option<i64>,
        notes: &mut KeyNotes,
        tally: &mut Tally,
    ) -> Result<()> {
        let Ok(name) = self.select(None, entry.key, StorageKey::parse(entry.key)) else {
            return Ok(());
        };
        let is_elsewhere = self.home_of(name.namespace).is_some_and(|home| home != entry.db);
        if is_elsewhere && !self.keyspaces.current().is_for_versions {
            // Which database the service reads is not known.
            return self.note(notes, entry.key.into(), KeyNote::Doubtful);
        }
        let target = Target::of(entry, name, OperationSite::default());
        let value = entry.value.unwrap_or_default();
        if self.long_edits.contains(entry.key) && content == KeyContent::String {
            self.store(&target, value, entry.expires_at, tally)?;
        }
        let items = (name.role != Role::Version).then(|| target.items(value)).flatten();
        let items = items.filter(|items| self.is_decodable(name.namespace, items));
        let may_be_outdated = is_doubtful || self.keyspaces.current().is_gap_open;
        let note = match items {
            // A server would serve what it is given.
            Some(items) if may_be_outdated && self.is_for_redis => {
                return self.withhold(target.address(), &items, tally);
            }
            _ if is_doubtful || content == KeyContent::Unknown => KeyNote::Doubtful,
            _ if entry.is_expired(clock) => KeyNote::Absent,
            None if name.role != Role::Version && content == KeyContent::String => {
                KeyNote::Unservable(value.into())
            }
            _ => return Ok(()),
        };
        self.note(notes, entry.key.into(), note)
    }

    /// In the store, one server's version key would seem to be that of another server's value.
    fn doubt_borrowed_versions(&mut self, keys: &mut Keyspace, notes: &mut KeyNotes) -> Result<()> {
        keys.for_each(|FinalKey { entry, .. }| {
            let Some(name) = StorageKey::parse(entry.key) else { return Ok(()) };
            let (db, target) = (entry.db, Target::of(entry, name, OperationSite::default()));
            let value = entry.value.filter(|_| name.role != Role::Version);
            let is_on_another_server = |member: &[u8]| {
                let version = storage_key(name.layout, Role::Version, name.namespace, member);
                // This server's own keys have been taken out.
                self.keyspaces.all.iter().any(|other| other.keys.content(db, &version).is_some())
            };
            let members = value.and_then(|value| target.items(value)).unwrap_or_default();
            match members.iter().any(|member| is_on_another_server(member.key)) {
                true => self.note(notes, entry.key.into(), KeyNote::Doubtful),
                false => Ok(()),
            }
        })
    }
}
