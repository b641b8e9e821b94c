//! Reads an entry of a live server again before it is blamed.
//!
//! Writers are running, and a scan reads a value and its version at different moments. So the
//! versions are read anew, and then the value: it is stale only if it still has the old stamps.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use hashbrown::HashMap;

use super::evidence::Audits;
use super::gates::{self, Candidate, Passed};
use super::names::{Name, version_keys};
use super::outlook::Outlook;
use super::standing::{Gap, Standing};
use super::version_index::Held;
use super::waiting::Parked;
use crate::codec::casc;
use crate::codec::keys::StorageKey;
use crate::formats::casc::check_payloads;
use crate::input::redis::Entry;
use crate::input::redis::client::{Expiries, Fetch, Want};
use crate::pipeline::{Content, Outcome, Record};
use crate::report::Reason;
use crate::sources::Reading;

/// cascache moves a version first and deletes the value next. This is time for the second step.
const WRITER_GRACE: Duration = Duration::from_millis(50);
const MOST_ENTRIES: usize = 512;
const MOST_BYTES: usize = 4 << 20;

/// All that it takes to weigh the entries of one input.
pub(super) struct Judge<'a> {
    pub own: usize,
    pub outlook: Outlook,
    pub audits: &'a mut Audits,
}

impl Judge<'_> {
    /// What the version and the codec gates make of an entry. `None` if it holds no frame.
    pub fn weigh<'c>(
        &mut self,
        candidate: &Candidate<'c>,
        has_payloads: bool,
        run: &Reading<'_>,
    ) -> Option<(Passed<'c>, Standing<'c>)> {
        let (key, value) = (candidate.key?, candidate.entry.value?);
        let frame = casc::decode(value).ok()?;
        let record = Record::new(candidate.origin, Content::Casc(frame), value);
        let payload_fault =
            has_payloads.then(|| check_payloads(run.settings, &record, &frame)).flatten();
        let Audits { names, inputs, .. } = &mut *self.audits;
        let scope = names.scope_of(candidate.entry.db, &key);
        let name = names.name(scope, candidate.entry.key);
        Some((Passed { key, payload_fault }, self.outlook.standing(name, &frame, inputs, names)))
    }

    /// Asks each live server that may hold a version of these entries for it.
    fn reread_versions(&mut self, entries: &[Parked]) -> Outcome {
        let Audits { names, inputs, .. } = &mut *self.audits;
        let mut wanted: BTreeMap<(usize, u32), HashMap<Vec<u8>, Name>> = BTreeMap::new();
        for entry in entries.iter().map(Parked::entry) {
            let Some((key, needed)) = needs_of(&entry) else { continue };
            for place in self.outlook.places(names.scope_of(entry.db, &key)) {
                let keys = wanted.entry((place.input, names.scope(place.scope).db)).or_default();
                keys.extend(
                    needed.iter().map(|(key, _)| (key.clone(), names.name(place.scope, key))),
                );
            }
        }
        inputs.iter_mut().for_each(|input| input.reread.clear());
        for ((input, db), keys) in wanted {
            let input = &mut inputs[input];
            let Some(server) = &mut input.server else { continue };
            input.reread.extend(keys.values().map(|&name| (name, None)));
            server.select(db);
            let mut fetch =
                Fetch::new(keys.keys().map(|key| (key.clone(), Want::Short)), Expiries::Skip);
            while let Some(batch) = fetch.next_batch(server)? {
                for found in batch {
                    let name = keys[&found.key];
                    let held = Held::read(names.scope(name.scope).layout, found.value.as_deref());
                    input.reread.insert(name, Some(held));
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
        let mut fetch = Fetch::new(keys, Expiries::Read);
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
    let key = StorageKey::parse(entry.key)?;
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
        for before in entries.iter().map(Parked::entry) {
            let Some((value, expires_at)) = present.get(before.key) else {
                run.pass_over(Reason::VANISHED_ENTRIES, 1);
                continue;
            };
            let entry = Entry { value: value.as_deref(), expires_at: *expires_at, ..before };
            let candidate = Candidate::new(entry, gates::origin_of(&entry, &source));
            let Some((passed, mut standing)) = judge.weigh(&candidate, true, run) else {
                // It has been replaced by something that stops at the first gate.
                candidate.check_frame(false, false, true, run)?;
                continue;
            };
            // A value that was written after its versions were read may well be newer than they are.
            if matches!(standing, Standing::Fails(_)) && needs_of(&entry) != needs_of(&before) {
                standing = Standing::Unknown(Gap::Hidden);
            }
            candidate.check_rest(passed, &standing, run)?;
        }
        run.sink.idle()?;
        if let Some(rate) = run.settings.redis.rate {
            let due = Duration::from_secs_f64(entries.len() as f64 / f64::from(rate));
            std::thread::sleep(due.saturating_sub(started.elapsed()));
        }
        Ok(())
    }
}
