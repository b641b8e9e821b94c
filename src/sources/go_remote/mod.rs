//! A remote as an input: downloads and hashes every output, and changes and renews nothing.

pub(crate) mod codes;

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use crate::codec::gocache::{ActionEntry, ENTRY_LENGTH, Id, Naming};
use crate::engine::verdict::Judgement;
use crate::input::gocache::copy_hashed;
use crate::input::redis::Entry;
use crate::input::redis::client::{Client, ExpiryReading, Fetch, Want};
use crate::input::remote::Bucket;
use crate::input::remote::keys::{BUCKET_FOLDER, KeyKind, Keys};
use crate::input::remote::lists::{self, recent_list};
use crate::input::remote::pieces::{OutputReader, PieceFault, read_entry, read_provenance};
use crate::input::remote::service::{KeyRead, RemoteResult, RemoteValue};
use crate::input::url::ServerUrl;
use crate::os::output::Unfinished;
use crate::pipeline::content::EntryRecord;
use crate::pipeline::{Bodies, Content, JudgedValue, Outcome, Record, SourceKind, Stop};
use crate::report::{Action, Code, Finding, Origin, Reason, Stored, Verdict};
use crate::sources::Reading;

/// Values that are fetched at once. Each has at most 1 MiB.
const BATCH: usize = 32;

/// Whether `serve` keeps something under this key.
pub(crate) fn is_redis_key(key: &[u8]) -> bool {
    key.starts_with(crate::input::remote::keys::REDIS_PREFIX.as_bytes())
        && str::from_utf8(key).is_ok_and(|key| Keys::parse(key).is_some())
}

/// Judges these keys of the database that `client` has selected.
pub(crate) fn read_redis_keys(
    run: &mut Reading<'_>,
    client: &mut Client,
    db: u32,
    keys: &[Vec<u8>],
) -> Outcome {
    let source = client.name().to_owned();
    let mut get = |keys: &[String]| {
        let wanted = keys.iter().map(|key| (key.clone().into_bytes(), Want::Whole));
        let (mut fetch, mut values) = (Fetch::new(wanted, ExpiryReading::Skip), HashMap::new());
        while let Some(batch) = fetch.next_batch(client).map_err(|error| error.to_string())? {
            values.extend(batch.into_iter().map(|found| (found.key, found.value)));
        }
        let values = keys.iter().map(|key| values.remove(key.as_bytes()));
        Ok(values
            .map(|value| Some(value?.map_or_else(RemoteValue::unread, RemoteValue::of)))
            .collect())
    };
    let keys = keys.iter().map(|key| Ok(String::from_utf8_lossy(key).into_owned()));
    // A key that has gone since the scan has expired.
    RemoteCheck::new(run, &source, Some(db), &mut get)?.read(keys).map(drop)
}

/// Judges every project under a URL of object storage or of a web server.
pub(crate) fn read_bucket(run: &mut Reading<'_>, url: &ServerUrl) -> Outcome {
    let bucket = Bucket::open(url, &run.settings.environment, None).map_err(Stop::Input)?;
    let source = url.to_string();
    let listing = match bucket.list("").map_err(Stop::Input)? {
        None => bucket.list(BUCKET_FOLDER).map_err(Stop::Input)?,
        listing => listing,
    };
    let is_whole = listing.as_ref().is_some_and(|listing| listing.unlisted_folders == 0);
    let recent = if is_whole { None } else { recently_used(&bucket).map_err(Stop::Input)? };
    if listing.is_none() && recent.is_none() {
        return Err(Stop::Input(NO_CACHE.into()));
    }
    run.begin(&source, SourceKind::GoCache)?;
    let mut recent = recent.unwrap_or_default();
    let mut get = |keys: &[String]| bucket.get(keys)?.into_iter().map(KeyRead::certain).collect();
    let mut check = RemoteCheck::new(run, &source, None, &mut get)?;
    let mut unlisted: HashSet<_> = recent.iter().cloned().collect();
    let listed = listing.into_iter().flat_map(|listing| listing.keys);
    let listed =
        check.read(listed.inspect(|key| _ = key.as_ref().map(|key| unlisted.remove(key))))?;
    // A list names misses too, so these need not be there.
    recent.retain(|key| unlisted.contains(key));
    check.read(recent.into_iter().map(Ok))?;
    run.pass_over(Reason::UNREAD_OBJECTS, listed.absent);
    let (code, message) = match (is_whole, listed.found + listed.absent) {
        (false, _) => (Code::REMOTE_UNLISTED, UNLISTED),
        (true, 0) => (Code::REMOTE_EMPTY, "there is no entry of `cachescope serve` here"),
        _ => return Ok(()),
    };
    run.report(Finding::new(code, Origin::of(&source), message))
}

/// The keys of the actions that builds have asked for last. `None` if there is no such list.
fn recently_used(bucket: &Bucket) -> RemoteResult<Option<Vec<String>>> {
    let keys = Keys::in_bucket(None);
    let list = bucket.bytes(&keys.list(&recent_list()))?;
    Ok(list
        .map(|list| lists::decode(&list).iter().map(|row| keys.action(&row.action_id)).collect()))
}

const UNLISTED: &str = "the server does not list all its folders to their end, so only the entries \
                        that it lists, and those that builds used last, are checked";
const NO_CACHE: &str = "found no cache of `cachescope serve` there. Give the URL of --remote, \
                        followed by any --remote-prefix. To read a file, download it first";

struct RemoteCheck<'a, 'b> {
    run: &'a mut Reading<'b>,
    source: &'a str,
    /// `None` outside Redis.
    db: Option<u32>,
    get: &'a mut FetchValues<'a>,
    /// Where the latest output lies, for a sink or a filter that may read it.
    scratch: Option<Unfinished>,
}

#[derive(Default)]
struct ActionCounts {
    found: u64,
    absent: u64,
}

type FetchValues<'a> = dyn FnMut(&[String]) -> RemoteResult<Vec<Option<RemoteValue>>> + 'a;

/// Names an output as it goes by, and keeps it if there is a file.
struct NamingCopy(Box<Naming>, Option<File>);

impl Write for NamingCopy {
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        self.0.feed(piece);
        self.1.iter_mut().try_for_each(|file| file.write_all(piece)).map(|()| piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What an action's value turned out to be.
enum CheckedAction {
    Sound(ActionEntry, Box<Naming>),
    Faulty(Code, String),
}

impl<'a, 'b> RemoteCheck<'a, 'b> {
    fn new(
        run: &'a mut Reading<'b>,
        source: &'a str,
        db: Option<u32>,
        get: &'a mut FetchValues<'a>,
    ) -> io::Result<Self> {
        let is_read = run.needs.bodies != Bodies::Skip || run.settings.filters.reads_content();
        let scratch = is_read.then(Unfinished::scratch_directory).transpose()?;
        Ok(Self { run, source, db, get, scratch })
    }

    fn output_path(&self) -> Option<PathBuf> {
        self.scratch.as_ref().map(|scratch| scratch.path().join("output"))
    }

    /// Judges the actions among `keys`.
    fn read(
        &mut self,
        mut keys: impl Iterator<Item = RemoteResult<String>>,
    ) -> Outcome<ActionCounts> {
        let mut counts = ActionCounts::default();
        loop {
            let (mut names, mut actions) = (Vec::new(), Vec::new());
            while names.len() < BATCH
                && let Some(key) = keys.next().transpose().map_err(Stop::Input)?
            {
                match Keys::parse(&key) {
                    Some((project, KeyKind::Action(action_id))) => {
                        names.push(key);
                        actions.push((project, action_id));
                    }
                    // Pieces are read with their actions, and a list can do no harm.
                    Some(_) => {}
                    None => self.run.pass_over(Reason::OTHER_OBJECTS, 1),
                }
            }
            if names.is_empty() {
                return Ok(counts);
            }
            let values = (self.get)(&names).map_err(Stop::Input)?;
            for ((key, (project, action_id)), value) in names.iter().zip(actions).zip(values) {
                let Some(value) = value else {
                    counts.absent += 1;
                    continue;
                };
                let judged = self.judge(&project, &action_id, &value)?;
                self.report(key, &value, judged)?;
                counts.found += 1;
            }
        }
    }

    fn judge(
        &mut self,
        project: &Keys,
        action_id: &Id,
        value: &RemoteValue,
    ) -> Outcome<CheckedAction> {
        let entry = match read_entry(&value.bytes, action_id) {
            Ok(entry) => entry,
            Err(_) if value.is_unread => {
                let message = "expected an entry, but found another Redis type or over 8 MiB";
                return Ok(CheckedAction::Faulty(Code::REMOTE_ENTRY, message.into()));
            }
            Err(problem) => return Ok(CheckedAction::Faulty(Code::REMOTE_ENTRY, problem)),
        };
        let mut passing =
            NamingCopy(Box::default(), self.output_path().map(File::create).transpose()?);
        let mut failure = None;
        let fetch = |keys: Vec<String>| (self.get)(&keys).map_err(|e| failure = Some(e)).ok();
        let mut output = OutputReader::new(entry, &value.bytes, project, fetch);
        let (hash, _) = copy_hashed(&mut output, entry.size, &mut passing)?;
        let (code, message) = match output.gap {
            None if hash == entry.output_id => return Ok(CheckedAction::Sound(entry, passing.0)),
            None => {
                let [found, named] = [hash, entry.output_id].map(const_hex::encode);
                (Code::REMOTE_HASH, format!("the output hashes to {found}, but its ID is {named}"))
            }
            Some(PieceFault::Damaged(index)) => {
                (Code::REMOTE_HASH, format!("piece {index} of the output cannot be unpacked"))
            }
            Some(PieceFault::Missing(index)) => {
                let piece = project.piece(&entry.output_id, index);
                (Code::REMOTE_MISSING, format!("{piece}, a piece of the output, is not there"))
            }
            Some(PieceFault::Unanswered) => return Err(Stop::Input(failure.unwrap_or_default())),
        };
        Ok(CheckedAction::Faulty(code, message))
    }

    fn report(&mut self, key: &str, value: &RemoteValue, judged: CheckedAction) -> Outcome {
        let stored =
            self.db.map(|db| Stored { db: Some(db), key: key.as_bytes(), expires_at: None });
        let object = format!("{}/{key}", self.source);
        let source = if stored.is_some() { self.source } else { &object };
        let origin = Origin { stored, ..Origin::of(source) };
        let (code, message) = match judged {
            CheckedAction::Sound(entry, naming) => {
                let (kind, name) = (naming.kind(), &naming.finish());
                let provenance = read_provenance(&value.bytes);
                let origin = origin.at(0, ENTRY_LENGTH);
                let record = EntryRecord {
                    written_by: provenance.written_by.as_deref(),
                    entry: &entry,
                    kind,
                    name,
                    file: None,
                    output: &self.output_path().unwrap_or_default(),
                };
                if let Some(finding) = self.run.go_archives.add(&record, &provenance, origin) {
                    self.run.finding(finding)?;
                }
                return self.run.record(&Record::new(origin, Content::GoEntry(record), &[]));
            }
            CheckedAction::Faulty(code, message) => (code, message),
        };
        let origin = origin.at(0, value.bytes.len());
        if !self.run.selects_damage(&origin, &value.bytes) {
            return Ok(());
        }
        let mut finding = Finding::new(code, origin, message);
        finding.own_remedy = Some(code.remedy);
        // What was not read cannot be kept in a backup.
        if code == Code::REMOTE_MISSING || value.is_unread {
            return self.run.report(finding);
        }
        self.run.report(finding.repaired(Action::Deleted, &origin))?;
        if self.run.needs.repairs {
            let entry = Entry::new(self.db.unwrap_or(0), key.as_bytes());
            let entry = Entry { value: Some(&value.bytes), ..entry };
            let judgement = Judgement::proved(Verdict::Corrupt);
            self.run.sink.verdict(&JudgedValue {
                entry,
                origin,
                judgement,
                stamp_fault: None,
                member_versions: &[],
            })?;
        }
        Ok(())
    }
}
