//! A live server or Cluster. Only `SCAN`, `GET`, `GETRANGE`, `PTTL`, `INFO` and `SELECT` are sent.

use std::time::{Duration, Instant};

use hashbrown::{HashMap, HashSet};

use super::gates::{self, Candidate, Passed};
use super::now_millis;
use crate::codec::keys::{Current, Role, StorageKey};
use crate::codec::{casc, parse_ascii};
use crate::formats::Content;
use crate::formats::casc::check_payloads;
use crate::input::redis::client::{Client, ClientError, Pipeline, Primary, Reply};
use crate::input::redis::{Entry, Fingerprint, Fingerprinter, is_of_interest};
use crate::inspect::{Outcome, Record, Run, SourceKind, Stop};

const PAGE: u32 = 500;
/// Values that are fetched at once, which bounds the memory that large ones take.
const BATCH: usize = 128;
/// cascache moves a version first and deletes the value next. This is time for the second step.
const WRITER_GRACE: Duration = Duration::from_millis(50);

impl From<ClientError> for Stop {
    fn from(error: ClientError) -> Self {
        Self::Input(error.to_string())
    }
}

pub(crate) fn read(run: &mut Run<'_>, url: &str) -> Outcome {
    let mut client = Client::connect(&run.settings.redis.connect.added_to(url))?;
    let source = client.name().to_owned();
    run.begin(&source, SourceKind::RedisServer)?;
    let mut databases = Vec::new();
    for primary in client.primaries() {
        databases.extend(
            list_databases(&mut client, primary)?.into_iter().map(|(db, keys)| (primary, db, keys)),
        );
    }
    let total = databases.iter().map(|(.., keys)| *keys).sum();
    let (seen, fingerprinter, suspects, db, has_versions, spare) = Default::default();
    let mut scan = Scan {
        client,
        source,
        seen,
        fingerprinter,
        suspects,
        db,
        has_versions,
        spare,
        total,
        started: Instant::now(),
    };
    scan.db = scan.client.database().unwrap_or(0);
    run.totals.add_keys(0);
    for (primary, db, _) in databases {
        scan.select(db)?;
        scan.read_database(primary, run)?;
    }
    scan.judge_suspects(run)
}

/// Each database that holds keys, with their number if the server tells it.
fn list_databases(client: &mut Client, primary: Primary) -> Outcome<Vec<(u32, Option<u64>)>> {
    let reply = client.run_on(primary, Pipeline::new().command(&[b"INFO", b"keyspace"]))?.pop();
    let Some(info) = reply.and_then(Reply::into_bytes) else {
        return Ok(vec![(client.database().unwrap_or(0), None)]);
    };
    let database = |line: &str| {
        let (db, rest) = line.strip_prefix("db")?.split_once(":keys=")?;
        Some((db.parse().ok()?, parse_ascii(rest.split(',').next()?.as_bytes())))
    };
    let is_wanted = |(db, _): &(u32, _)| client.database().is_none_or(|named| named == *db);
    Ok(String::from_utf8_lossy(&info).lines().filter_map(database).filter(is_wanted).collect())
}

/// A key's string and expiry, as one read found them.
struct Fetched {
    key: Vec<u8>,
    value: Option<Vec<u8>>,
    expires_at: Option<i64>,
}

impl Fetched {
    fn entry(&self, db: u32) -> Entry<'_> {
        Entry {
            value: self.value.as_deref(),
            expires_at: self.expires_at,
            is_verbatim: true,
            ..Entry::new(db, &self.key)
        }
    }
}

/// An entry that was not known to be fresh when it was first read.
struct Suspect {
    db: u32,
    key: Vec<u8>,
    value: Fingerprint,
}

type Versions = HashMap<Vec<u8>, Option<Vec<u8>>>;

struct Scan {
    client: Client,
    source: String,
    /// `SCAN` may name a key twice.
    seen: HashSet<Fingerprint>,
    fingerprinter: Fingerprinter,
    suspects: Vec<Suspect>,
    db: u32,
    has_versions: bool,
    spare: Vec<u8>,
    total: Option<u64>,
    started: Instant,
}

impl Scan {
    fn select(&mut self, db: u32) -> Outcome {
        self.db = db;
        self.client.select(db);
        Ok(())
    }

    fn read_database(&mut self, primary: Primary, run: &mut Run<'_>) -> Outcome {
        let count =
            run.settings.redis.rate.map_or(PAGE, |rate| (rate / 10).clamp(1, PAGE)).to_string();
        let mut cursor = b"0".to_vec();
        loop {
            let mut keys;
            (cursor, keys) = self
                .client
                .call_on(primary, &[b"SCAN", &cursor, b"COUNT", count.as_bytes()])?
                .into_page();
            keys.retain(|key| self.seen.insert(self.fingerprinter.of(self.db, key)));
            run.totals.add_keys(keys.len() as u64);
            for batch in self.of_interest(keys, run)?.chunks(BATCH) {
                self.read_batch(batch, run)?;
            }
            let done = self.seen.len() as u64;
            run.sink.progress(done, self.total.map(|total| total.max(done)));
            run.sink.idle()?;
            if let Some(rate) = run.settings.redis.rate {
                let due = Duration::from_secs_f64(done as f64 / f64::from(rate));
                std::thread::sleep(due.saturating_sub(self.started.elapsed()));
            }
            if cursor == b"0" {
                return Ok(());
            }
        }
    }

    /// The keys whose values are worth fetching. Of other people's, only four bytes are read.
    fn of_interest(&mut self, keys: Vec<Vec<u8>>, run: &Run<'_>) -> Outcome<Vec<Vec<u8>>> {
        let (mut ours, others): (Vec<_>, Vec<_>) =
            keys.into_iter().partition(|key| is_of_interest(key, b""));
        let is_version =
            |key: &[u8]| Candidate::new(Entry::new(0, key), Default::default()).is_version();
        self.has_versions |= ours.iter().any(|key| is_version(key));
        ours.retain(|key| run.needs.redis_state || !is_version(key));
        // A bulk's members are not in its key, so it is fetched whatever --key says.
        let is_single =
            |key: &[u8]| StorageKey::parse(key).is_some_and(|key| key.role == Role::Single);
        ours.retain(|key| !is_single(key) || run.settings.filters.selects_state(self.db, key));
        let mut pipeline = Pipeline::new();
        others.iter().for_each(|key| _ = pipeline.command(&[b"GETRANGE", key, b"0", b"3"]));
        let heads = others.into_iter().zip(self.client.run(&pipeline)?);
        ours.extend(
            heads.filter(|(_, head)| head.as_bytes() == Some(casc::MAGIC)).map(|(key, _)| key),
        );
        Ok(ours)
    }

    /// Leaves out the keys that are gone.
    fn fetch<'k>(
        &mut self,
        keys: impl Iterator<Item = &'k Vec<u8>> + Clone,
    ) -> Outcome<Vec<Fetched>> {
        let mut pipeline = Pipeline::new();
        keys.clone().for_each(|key| _ = pipeline.command(&[b"GET", key]).command(&[b"PTTL", key]));
        let mut replies = self.client.run(&pipeline)?.into_iter();
        let (now, mut fetched) = (now_millis(), Vec::new());
        for key in keys {
            let (Some(value), Some(lifetime)) = (replies.next(), replies.next()) else { break };
            let expires_at = lifetime
                .as_integer()
                .filter(|millis| *millis >= 0)
                .map(|millis| now.saturating_add(millis));
            let value = match value {
                Reply::Nil => continue,
                Reply::Error(text) if text.starts_with("WRONGTYPE") => None,
                other => self.client.check(other)?.into_bytes(),
            };
            fetched.push(Fetched { key: key.clone(), value, expires_at });
        }
        Ok(fetched)
    }

    fn fetch_versions(&mut self, entries: &[(Candidate<'_>, Passed<'_>)]) -> Outcome<Versions> {
        let (mut keys, mut pipeline) = (Vec::new(), Pipeline::new());
        for (candidate, passed) in entries {
            passed.first_not_fresh(candidate.entry.key, &mut self.spare, |key, written| {
                pipeline.command(&[b"GET", key]);
                keys.push(key.to_vec());
                Current::Is(written)
            });
        }
        let replies = self.client.run(&pipeline)?;
        let version = |reply| match reply {
            Reply::Error(text) if text.starts_with("WRONGTYPE") => Ok(Some(Vec::new())),
            other => self.client.check(other).map(Reply::into_bytes),
        };
        let replies: Result<Vec<_>, ClientError> = replies.into_iter().map(version).collect();
        Ok(keys.into_iter().zip(replies?).collect())
    }

    fn read_batch(&mut self, keys: &[Vec<u8>], run: &mut Run<'_>) -> Outcome {
        let (fetched, source, mut entries) =
            (self.fetch(keys.iter())?, self.source.clone(), Vec::new());
        for entry in fetched.iter().map(|fetched| fetched.entry(self.db)) {
            let candidate = Candidate::new(entry, gates::origin_of(&entry, &source));
            if run.needs.redis_state && run.settings.filters.selects_state(entry.db, entry.key) {
                run.sink.entry(&entry, &candidate.origin, Some(now_millis()))?;
            }
            if !candidate.is_version() {
                entries.extend(
                    candidate
                        .check_frame(false, true, true, run)?
                        .map(|passed| (candidate, passed)),
                );
            }
        }
        let versions = self.fetch_versions(&entries)?;
        self.has_versions |= versions.values().any(Option::is_some);
        for (candidate, passed) in entries {
            let Entry { db, key, value, .. } = candidate.entry;
            if self.has_versions && first_not_fresh(&passed, key, &versions).is_none() {
                candidate.check_rest(passed, None, true, run)?;
            } else {
                let value = self.fingerprinter.of(0, value.unwrap_or_default());
                self.suspects.push(Suspect { db, key: key.into(), value });
            }
        }
        Ok(())
    }

    /// Writers are running, so an entry is stale only if the same bytes are there before and after
    /// a second read of its versions. One that has changed meanwhile gets no verdict.
    fn judge_suspects(mut self, run: &mut Run<'_>) -> Outcome {
        let (suspects, source) = (std::mem::take(&mut self.suspects), self.source.clone());
        if !suspects.is_empty() {
            std::thread::sleep(WRITER_GRACE);
            if !self.has_versions {
                gates::note_no_versions(&source, run)?;
            }
        }
        for batch in
            suspects.chunk_by(|a, b| a.db == b.db).flat_map(|same_db| same_db.chunks(BATCH))
        {
            let started = Instant::now();
            self.select(batch[0].db)?;
            let fetched = self.fetch_unchanged(batch)?;
            let mut entries = Vec::new();
            for entry in fetched.iter().map(|fetched| fetched.entry(self.db)) {
                let (origin, value) =
                    (gates::origin_of(&entry, &source), entry.value.unwrap_or_default());
                let (Ok(frame), Some(key)) = (casc::decode(value), StorageKey::parse(entry.key))
                else {
                    continue;
                };
                let payload_fault = check_payloads(
                    run.settings,
                    &Record::new(origin, Content::Casc(frame), value),
                    &frame,
                );
                entries.push((Candidate::new(entry, origin), Passed { frame, key, payload_fault }));
            }
            let versions = self.fetch_versions(&entries)?;
            let still_there: HashSet<_> =
                self.fetch_unchanged(batch)?.into_iter().map(|fetched| fetched.key).collect();
            for (candidate, passed) in
                entries.into_iter().filter(|(c, _)| still_there.contains(c.entry.key))
            {
                let failure = first_not_fresh(&passed, candidate.entry.key, &versions);
                candidate.check_rest(passed, failure, self.has_versions, run)?;
            }
            if let Some(rate) = run.settings.redis.rate {
                let due = Duration::from_secs_f64(batch.len() as f64 / f64::from(rate));
                std::thread::sleep(due.saturating_sub(started.elapsed()));
            }
        }
        Ok(())
    }

    fn fetch_unchanged(&mut self, suspects: &[Suspect]) -> Outcome<Vec<Fetched>> {
        let before: HashMap<_, _> =
            suspects.iter().map(|suspect| (&suspect.key, suspect.value)).collect();
        let mut fetched = self.fetch(suspects.iter().map(|suspect| &suspect.key))?;
        fetched.retain(|now| {
            now.value.as_ref().map(|value| self.fingerprinter.of(0, value))
                == before.get(&now.key).copied()
        });
        Ok(fetched)
    }
}

fn first_not_fresh<'a>(
    passed: &Passed<'a>,
    key: &[u8],
    versions: &Versions,
) -> Option<gates::Failure<'a>> {
    passed.first_not_fresh(key, &mut Vec::new(), |version_key, _| {
        Current::read(passed.key.layout, versions.get(version_key).and_then(Option::as_deref))
    })
}
