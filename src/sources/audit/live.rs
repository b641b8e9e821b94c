//! A live server or Cluster. One connection lists the keys while another reads their values, so
//! that the server does not wait for us.

use std::sync::mpsc::{self, Receiver};

use hashbrown::HashSet;

use super::files::held::PageUsage;
use super::gates::{self, StoredValue, ValueKind};
use super::intake::Audit;
use super::names::version_keys;
use super::one_key::OneKey;
use crate::codec::casc::{self, Stamp};
use crate::codec::keys::{
    Current, Freshness, Layout, Role, StorageKey, logical_names, storage_key,
};
use crate::engine::verdict::{Facts, Moment, VersionKeys};
use crate::input::redis::client::{
    Client, ClientError, ExpiryReading, Fetch, Fetched, OwnedReply, Page, Pipeline, Walk,
    WalkOptions, Want,
};
use crate::input::redis::{Entry, is_of_interest};
use crate::input::url::ServerUrl;
use crate::os::now_millis;
use crate::pipeline::{Outcome, RedisEvent, SourceKind, Stop};
use crate::report::Reason;
use crate::sources::{Reading, go_remote};

/// How many pages of keys may be listed before they are read.
const PAGES_AHEAD: usize = 2;

impl From<ClientError> for Stop {
    fn from(error: ClientError) -> Self {
        Self::Failed(crate::engine::RedisError(error).into())
    }
}

pub(crate) fn read(run: &mut Reading<'_>, url: &ServerUrl) -> Outcome {
    let url = run.settings.redis.connect.added_to(url);
    let mut client = Client::connect(&url)?;
    let notes = client.prepare_harmless_scan()?;
    if let Some(key) = run.audits.only_key.clone().filter(|_| client.is_proxy()) {
        return read_key_behind_proxy(run, client, &key);
    }
    let mut lister = Client::connect(&url)?;
    let options = WalkOptions {
        pattern: run.audits.takes_only_versions.then(|| b"*cas:v*".into()),
        every_database: true,
        keys_per_second: run.settings.redis.rate,
    };
    let mut walk = Walk::start(&mut lister, options)?;
    let source = client.name().to_owned();
    run.begin(&source, SourceKind::RedisServer)?;
    if let Some(printer) = run.sink.printer() {
        notes.iter().for_each(|note| printer.note(note));
    }
    run.totals.add_keys(0);
    let expected_keys = walk.expected_keys();
    let usage = PageUsage::default();
    let one_key = run.audits.only_key.as_deref().map(OneKey::new);
    let mut scan = ServerScan {
        client,
        source: &source,
        audit: Audit::new(true),
        usage,
        one_key,
        forbidden: None,
    };
    std::thread::scope(|scope| {
        let (sender, pages) = mpsc::sync_channel(PAGES_AHEAD);
        let (walk, lister) = (&mut walk, &mut lister);
        scope.spawn(move || {
            while let Some(page) = walk.next_page(lister).transpose() {
                let has_failed = page.is_err();
                // The other nodes have been listed. The check below says so again.
                let is_last = matches!(page, Err(ClientError::NodesDown { .. }));
                if is_last || sender.send(page).is_err() || has_failed {
                    break;
                }
            }
        });
        scan.read_pages(pages, expected_keys, run)
    })?;
    scan.read_rest_of_one_key(run)?;
    // The last values were read after the walk had checked itself.
    let outage = match walk.check_whole(&mut lister) {
        Err(outage @ ClientError::NodesDown { .. }) => Some(outage),
        checked => checked.map(|()| None)?,
    };
    let ServerScan { client, audit, forbidden, .. } = scan;
    let facts = Facts {
        saw_every_key: forbidden.is_none() && outage.is_none(),
        version_keys: match client.is_cluster() {
            true => VersionKeys::OfEveryShard,
            false => VersionKeys::NotKnown,
        },
        time: Moment::Now,
        ..Facts::WHOLE
    };
    audit.hand_over(std::slice::from_ref(&source), facts, Some(client), run)?;
    match forbidden {
        Some((count, example)) => {
            Err(ClientError::ForbiddenKeys { server: source, count, example }.into())
        }
        None => outage.map_or(Ok(()), |outage| Err(outage.into())),
    }
}

/// A proxy lists no keys, but those of one key's singles and versions follow from its namespace.
fn read_key_behind_proxy(run: &mut Reading<'_>, mut client: Client, key: &[u8]) -> Outcome {
    let source = client.name().to_owned();
    let [namespace] = &run.settings.filters.namespaces[..] else {
        return Err(Stop::Input(format!(
            "{source} is a proxy, and lists no keys: give --namespace"
        )));
    };
    run.begin(&source, SourceKind::RedisServer)?;
    if let Some(printer) = run.sink.printer() {
        printer.note(format_args!("{source} is a proxy, so no bulk could be looked for"));
    }
    let (mut audit, mut keys) = (Audit::new(true), Vec::new());
    for layout in Layout::NEWEST_FIRST {
        for role in [Role::Single, Role::Version] {
            let name = storage_key(layout, role, namespace, key);
            let count = client.run_checked(Pipeline::new().command(&[b"EXISTS", &name]))?;
            if count != [OwnedReply::Integer(0)] {
                keys.push(name);
            } else if role == Role::Version {
                audit.version_gone(0, &name, run);
            }
        }
    }
    run.totals.add_keys(keys.len() as u64);
    let (usage, one_key) = (PageUsage::default(), Some(OneKey::new(key)));
    let mut scan = ServerScan { client, source: &source, audit, usage, one_key, forbidden: None };
    let wanted = keys.into_iter().map(|name| (name, Want::Whole));
    scan.read(0, Fetch::new(wanted, ExpiryReading::Read), ExpiryReading::Read, run)?;
    let facts = Facts { time: Moment::Now, ..Facts::PARTIAL };
    scan.audit.hand_over(std::slice::from_ref(&source), facts, Some(scan.client), run)
}

struct ServerScan<'a> {
    client: Client,
    source: &'a str,
    audit: Audit,
    usage: PageUsage,
    one_key: Option<OneKey>,
    /// How many keys this user may not read, and one of them.
    forbidden: Option<(u64, Vec<u8>)>,
}

impl ServerScan<'_> {
    fn read_pages(
        &mut self,
        pages: Receiver<Result<Page, ClientError>>,
        expected_keys: Option<u64>,
        run: &mut Reading<'_>,
    ) -> Outcome {
        let needs = run.needs;
        // An expiry costs the server a command, so where only findings show it, only they get one.
        let shows_all = needs.records || needs.redis_state || needs.held_keys || needs.verdicts;
        let expiries = match shows_all || run.settings.filters.reads_content() {
            true => ExpiryReading::Read,
            false => ExpiryReading::Skip,
        };
        let mut done = 0;
        for page in pages {
            let Page { db, keys } = page?;
            done += keys.len() as u64;
            run.totals.add_keys(keys.len() as u64);
            self.client.select(db);
            self.usage = PageUsage::measure(&mut self.client, db, &keys, now_millis(), run)?;
            let (mut outputs, keys): (Vec<_>, Vec<_>) =
                keys.into_iter().partition(|key| go_remote::is_redis_key(key));
            if let Some(key) = &run.audits.only_key {
                outputs.retain(|output| memchr::memmem::find(output, key).is_some());
            }
            if !outputs.is_empty() && !run.audits.takes_only_versions {
                go_remote::read_redis_keys(run, &mut self.client, db, &outputs)?;
            }
            let wanted = keys.into_iter().filter_map(|key| want(&key, run).map(|want| (key, want)));
            let is_due = |(key, _): &(Vec<u8>, _)| {
                self.one_key.as_mut().is_none_or(|one| one.wants_now(db, key))
            };
            let wanted: Vec<_> = wanted.filter(is_due).collect();
            let faulty = self.read(db, Fetch::new(wanted, expiries), expiries, run)?;
            let again = faulty.into_iter().map(|key| (key, Want::Whole));
            self.read(db, Fetch::new(again, ExpiryReading::Read), ExpiryReading::Read, run)?;
            run.progress(done, expected_keys.map(|keys| keys.max(done)));
            run.sink.idle()?;
        }
        Ok(())
    }

    fn read_rest_of_one_key(&mut self, run: &mut Reading<'_>) -> Outcome {
        while let Some((db, mut keys)) = self.one_key.as_mut().and_then(OneKey::next_keys) {
            keys.retain(|(key, _)| !self.client.is_on_down_node(key));
            self.client.select(db);
            self.read(db, Fetch::new(keys, ExpiryReading::Read), ExpiryReading::Read, run)?;
        }
        Ok(())
    }

    /// Audits what is fetched. Gives back the keys that cannot be reported without their expiry.
    fn read(
        &mut self,
        db: u32,
        mut fetch: Fetch,
        expiries: ExpiryReading,
        run: &mut Reading<'_>,
    ) -> Outcome<Vec<Vec<u8>>> {
        let (mut faulty, now) = (Vec::new(), now_millis());
        while let Some(batch) = self.next_batch(&mut fetch)? {
            let advanced = self.advanced_generations(&batch, run)?;
            for Fetched { key, value, expires_at } in batch {
                let value = value.as_deref();
                let entry = Entry { value, expires_at, is_verbatim: true, ..Entry::new(db, &key) };
                let mut candidate = StoredValue::new(entry, gates::origin_of(&entry, self.source));
                let examined = candidate.examine();
                let is_quiet = match examined {
                    ValueKind::Version | ValueKind::Foreign => true,
                    ValueKind::Sound(_) => candidate.key.is_some(),
                    _ => false,
                };
                if expiries == ExpiryReading::Skip && !is_quiet {
                    faulty.push(key.clone());
                    continue;
                }
                if self.one_key.as_mut().is_some_and(|one| !one.admits(&candidate, &examined)) {
                    continue;
                }
                self.usage.tell(&entry, now, run)?;
                if run.needs.redis_state && run.settings.filters.selects_state(db, &key) {
                    let (origin, now) = (&candidate.origin, Some(now_millis()));
                    run.sink.redis(RedisEvent::Entry { entry: &entry, origin, now })?;
                }
                if !advanced.is_empty()
                    && unwritten_generations(&key, value).iter().any(|key| advanced.contains(key))
                {
                    candidate.read = Some("miss");
                }
                self.audit.add_examined(&candidate, examined, 0, false, run)?;
            }
        }
        Ok(faulty)
    }

    /// Keys that are forbidden are counted, so that the others can still be read.
    fn next_batch(&mut self, fetch: &mut Fetch) -> Outcome<Option<Vec<Fetched>>> {
        match fetch.next_batch(&mut self.client) {
            Err(ClientError::ForbiddenKeys { count, example, .. }) => {
                self.forbidden.get_or_insert((0, example)).0 += count;
                Ok(None)
            }
            other => Ok(other?),
        }
    }

    /// The generation keys that make a value of generation 0 a miss. Its record has to say so, since
    /// a copy of the records, which has no generation keys, would serve it.
    fn advanced_generations(
        &mut self,
        batch: &[Fetched],
        run: &Reading<'_>,
    ) -> Outcome<HashSet<Vec<u8>>> {
        let shown = batch.iter().filter(|_| run.needs.records && !run.needs.verdicts);
        let keys =
            shown.flat_map(|found| unwritten_generations(&found.key, found.value.as_deref()));
        let keys = keys.filter(|key| !self.client.is_on_down_node(key));
        let mut fetch = Fetch::new(keys.map(|key| (key, Want::Short)), ExpiryReading::Skip);
        let mut advanced = HashSet::new();
        while let Some(generations) = self.next_batch(&mut fetch)? {
            let is_advanced = |found: &Fetched| {
                let current =
                    Current::read(Layout::V1, Some(found.value.as_deref().unwrap_or_default()));
                current.judge(Stamp::Generation(0)) != Freshness::Fresh
            };
            advanced.extend(generations.into_iter().filter(is_advanced).map(|found| found.key));
        }
        Ok(advanced)
    }
}

/// The version keys of a frame whose stamps are all generation 0. None for any other value.
fn unwritten_generations(key: &[u8], value: Option<&[u8]>) -> Vec<Vec<u8>> {
    let key = StorageKey::find(key).filter(|key| key.layout.has_generations());
    let frame = key.and(value).and_then(|value| casc::decode(value).ok());
    let needed = key.zip(frame).map(|(key, frame)| version_keys(&key, &frame)).unwrap_or_default();
    let is_all_zero = needed.iter().all(|(_, stamp)| *stamp == Stamp::Generation(0));
    needed.into_iter().filter(|_| is_all_zero).map(|(key, _)| key).collect()
}

/// What to read of a key. Of other people's, it is four bytes. `--key` spares none, since a bulk's
/// members are not in its key, and the other entries show where a namespace keeps its versions.
fn want(key: &[u8], run: &mut Reading<'_>) -> Option<Want> {
    let parsed = StorageKey::find(key);
    let is_version = parsed.is_some_and(|key| key.role == Role::Version);
    let namespaces = &run.settings.filters.namespaces;
    if !namespaces.is_empty() {
        let namespace = logical_names(key).0;
        if !namespaces.iter().any(|wanted| Some(&wanted[..]) == namespace) {
            run.pass_over(Reason::FILTERED_RECORDS, (parsed.is_some() && !is_version).into());
            return None;
        }
    }
    match (is_version, is_of_interest(key, b"")) {
        (true, _) => Some(Want::Short),
        _ if run.audits.takes_only_versions => None,
        (_, true) => Some(Want::Whole),
        (_, false) => Some(Want::IfStartsWith(casc::MAGIC)),
    }
}
