//! Reads an entry of a live server again before it is blamed.
//!
//! Writers are running, and a scan reads a value and its version at different moments. So the
//! versions are read anew, and then the value: it is stale only if it still has the old stamps.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use hashbrown::HashMap;

use super::evidence::Audits;
use super::gates::{self, StoredValue, ValueKind};
use super::judging::{Assessment, Judge};
use super::names::{VersionKeyId, version_keys};
use super::version_index::HeldStamp;
use super::waiting::Parked;
use crate::codec::casc;
use crate::codec::keys::StorageKey;
use crate::engine::verdict::{Doubt, Seen};
use crate::input::redis::Entry;
use crate::input::redis::client::{ExpiryReading, Fetch, Want};
use crate::pipeline::Outcome;
use crate::report::Reason;
use crate::sources::Reading;

/// cascache moves a version first and deletes the value next. This is time for the second step.
const WRITER_GRACE: Duration = Duration::from_millis(50);
const MOST_ENTRIES: usize = 512;
const MOST_BYTES: usize = 4 << 20;

impl Judge<'_> {
    /// Asks each live server that may hold a version of these entries for it.
    fn reread_versions(&mut self, entries: &[Parked]) -> Outcome {
        let Audits { names, inputs, .. } = &mut *self.audits;
        let mut wanted: BTreeMap<(usize, u32), HashMap<Vec<u8>, VersionKeyId>> = BTreeMap::new();
        for entry in entries.iter().map(Parked::entry) {
            let Some((key, needed)) = needs_of(&entry) else { continue };
            for at in self.locations.all(names.scope_of(entry.db, &key)) {
                let keys = wanted.entry((at.input, names.scope(at.scope).db)).or_default();
                let id_of =
                    |version_key: &[u8]| names.id(at.scope, &version_key[key.prefix.len()..]);
                keys.extend(needed.iter().map(|(key, _)| (key.clone(), id_of(key))));
            }
        }
        inputs.iter_mut().for_each(|input| input.reread.clear());
        for ((input, db), mut keys) in wanted {
            let input = &mut inputs[input];
            let Some(server) = &mut input.server else { continue };
            keys.retain(|key, _| !server.is_on_down_node(key));
            input.reread.extend(keys.values().map(|&id| (id, None)));
            server.select(db);
            let mut fetch =
                Fetch::new(keys.keys().map(|key| (key.clone(), Want::Short)), ExpiryReading::Skip);
            while let Some(batch) = fetch.next_batch(server)? {
                for found in batch {
                    let id = keys[&found.key];
                    let seen =
                        Seen::version_key(names.scope(id.scope).layout, found.value.as_deref());
                    input.reread.insert(id, Some(HeldStamp::of(seen)));
                }
            }
        }
        Ok(())
    }

    /// The present value and expiry of each entry that is still there. All are of one database.
    fn reread_values(&mut self, entries: &[Parked]) -> Outcome<HashMap<Vec<u8>, Present>> {
        let mut present = HashMap::new();
        let Some(server) = &mut self.audits.inputs[self.own].server else { return Ok(present) };
        server.select(entries[0].entry().db);
        let keys = entries.iter().map(|parked| (parked.entry().key.into(), Want::Whole));
        let mut fetch = Fetch::new(keys, ExpiryReading::Read);
        while let Some(batch) = fetch.next_batch(server)? {
            present.extend(
                batch.into_iter().map(|found| (found.key, (found.value, found.expires_at))),
            );
        }
        Ok(present)
    }
}

type Present = (Option<Vec<u8>>, Option<i64>);

/// Each version key that an entry needs, with the stamp that it must hold.
type NeededVersions = Vec<(Vec<u8>, casc::Stamp)>;

fn needs_of<'a>(entry: &Entry<'a>) -> Option<(StorageKey<'a>, NeededVersions)> {
    let key = StorageKey::find(entry.key)?;
    Some((key, version_keys(&key, &casc::decode(entry.value?).ok()?)))
}

/// The entries that are to be read again together.
#[derive(Default)]
pub(super) struct Recheck {
    entries: Vec<Parked>,
    bytes: usize,
    has_waited: bool,
}

impl Recheck {
    pub fn add(&mut self, parked: Parked, judge: &mut Judge<'_>, run: &mut Reading<'_>) -> Outcome {
        let most = run.settings.redis.rate.map_or(MOST_ENTRIES, |rate| rate as usize / 10);
        let is_other_db =
            self.entries.last().is_some_and(|last| last.entry().db != parked.entry().db);
        if is_other_db || self.entries.len() >= most.min(MOST_ENTRIES) || self.bytes >= MOST_BYTES {
            self.flush(judge, run)?;
        }
        self.bytes += parked.length();
        self.entries.push(parked);
        Ok(())
    }

    pub fn flush(&mut self, judge: &mut Judge<'_>, run: &mut Reading<'_>) -> Outcome {
        let entries = std::mem::take(&mut self.entries);
        if entries.is_empty() {
            return Ok(());
        } else if !std::mem::replace(&mut self.has_waited, true) {
            std::thread::sleep(WRITER_GRACE);
        }
        self.bytes = 0;
        let (started, source) = (Instant::now(), judge.audits.inputs[judge.own].sources[0].clone());
        judge.reread_versions(&entries)?;
        let present = judge.reread_values(&entries)?;
        for parked in &entries {
            let before = parked.entry();
            let Some((value, expires_at)) = present.get(before.key) else {
                run.pass_over(Reason::VANISHED_ENTRIES, 1);
                continue;
            };
            let entry = Entry { value: value.as_deref(), expires_at: *expires_at, ..before };
            let mut candidate = StoredValue::new(entry, gates::origin_of(&entry, &source));
            let examined = candidate.examine();
            if !matches!(examined, ValueKind::Sound(_)) {
                candidate.conclude_faulty(&examined, run)?;
                continue;
            }
            let mut assessment = judge.assess(&candidate, parked, true, run);
            // A value that was written after its versions were read may well be newer than they are.
            if needs_of(&entry) != needs_of(&before)
                && assessment.as_ref().is_some_and(Assessment::has_findings)
            {
                candidate.doubt = Some(Doubt::RewrittenMeanwhile);
                assessment = judge.assess(&candidate, parked, true, run);
            }
            assessment.map_or(Ok(()), |assessment| assessment.report(&candidate, run))?;
        }
        run.sink.idle()?;
        if let Some(rate) = run.settings.redis.rate {
            let due = Duration::from_secs_f64(entries.len() as f64 / f64::from(rate));
            std::thread::sleep(due.saturating_sub(started.elapsed()));
        }
        Ok(())
    }
}
