//! Fills a state from inputs that show a cache as it is: dumps, logs, servers and Go caches.

use std::fs::File;
use std::io;

use super::entry::{Contents, Entry, Name};
use super::table::Grounds;
use super::{Request, State};
use crate::codec::Format;
use crate::codec::keys::StorageKey;
use crate::input::gocache::copy_hashed;
use crate::input::redis;
use crate::pipeline::content::EntryRecord;
use crate::pipeline::{Content, Filters, Needs, Outcome, Record, Sink, SourceKind, Stop};
use crate::report::{Code, Finding, Origin, Verdict};

pub(super) struct Collector<'a> {
    state: &'a mut State,
    request: Request<'a>,
    content_filters: Filters,
    /// The finding of the entry whose verdict comes next.
    grounds: Option<Grounds>,
    /// Set, and reading stopped, at an input whose state only a replay can tell.
    pub needs_replay: bool,
    /// The source of each log.
    pub logs: Vec<String>,
}

impl<'a> Collector<'a> {
    pub fn new(state: &'a mut State, request: Request<'a>) -> Self {
        let content_filters = request.settings.filters.of_content();
        Self {
            state,
            request,
            content_filters,
            grounds: None,
            needs_replay: false,
            logs: Vec::new(),
        }
    }

    pub fn selects(&self, record: &Record<'_>) -> bool {
        self.content_filters.is_empty()
            || self.content_filters.check_content(record, self.request.settings).is_ok()
    }

    pub fn selects_damage(&self, origin: &Origin<'_>, value: &[u8]) -> bool {
        self.content_filters.selects_damage(origin, value)
    }

    pub fn insert(
        &mut self,
        name: Name<'_>,
        value: &[u8],
        origin: &Origin<'_>,
        (verdict, grounds): (Verdict, Option<Grounds>),
        is_selected: bool,
    ) -> io::Result<()> {
        let State { table, remarks, .. } = self.state;
        let db = origin.stored.and_then(|stored| stored.db);
        let fingerprint = self.request.fingerprinter.of(0, value);
        let entry = Entry { db, verdict, fingerprint, is_selected };
        let row = table.insert(name, entry, value, remarks.name_of(origin.source))?;
        table.judge(row, verdict, grounds.filter(|_| self.request.key.is_some()));
        Ok(())
    }

    fn add_output(&mut self, record: &Record<'_>, found: &EntryRecord<'_>) -> io::Result<()> {
        let (verdict, (sha256, size)) = match record.is_sound {
            true => (Verdict::Hit, (found.entry.output_id, found.entry.size)),
            false => {
                let damaged = File::open(found.output)?;
                (Verdict::Corrupt, copy_hashed(damaged, found.entry.size, &mut io::sink())?)
            }
        };
        let action_id = const_hex::encode(found.entry.action_id);
        let name = Name::new(Format::Cacheprog, action_id.as_bytes());
        let (value, origin) = (Contents::stand_in(sha256, size), Origin::of(record.origin.source));
        self.insert(name, &value, &origin, (verdict, None), self.selects(record))
    }

    /// An entry of a Go cache that cannot be read has no record. The name of its file or its key
    /// still tells the action.
    fn add_unreadable_action(&mut self, finding: &Finding<'_>) -> io::Result<()> {
        let Origin { source, stored, .. } = finding.origin;
        let place = stored.map_or(source.as_bytes(), |stored| stored.key);
        let mut words = place.rsplit(|byte| !byte.is_ascii_hexdigit());
        let Some(action_id) = words.find(|word| word.len() == 64) else { return Ok(()) };
        let filters = &self.request.settings.filters;
        if !filters.namespaces.is_empty() || filters.keys.is_some() && !filters.names_key(action_id)
        {
            return Ok(());
        }
        let file = File::open(source).and_then(|file| copy_hashed(file, 0, &mut io::sink()));
        let (sha256, size) = file.unwrap_or((crate::codec::sha256(b""), 0));
        let grounds = Grounds { message: finding.message.clone(), current: None, member: None };
        self.insert(
            Name::new(Format::Cacheprog, action_id),
            &Contents::stand_in(sha256, size),
            &Origin::of(source),
            (Verdict::Corrupt, Some(grounds)),
            self.content_filters.is_empty(),
        )
    }
}

impl Sink for Collector<'_> {
    fn needs(&self) -> Needs {
        Needs { records: true, damaged_outputs: true, ..Needs::default() }
    }

    fn begin(&mut self, source: &str, kind: SourceKind) -> Outcome {
        let filters = &self.request.settings.filters;
        self.logs.extend((kind == SourceKind::RedisLog).then(|| source.into()));
        self.needs_replay |= matches!(kind, SourceKind::Stream | SourceKind::Capture)
            || kind == SourceKind::RedisLog && filters.has_times();
        if self.needs_replay { Err(Stop::Enough) } else { Ok(()) }
    }

    /// A frame is taken for a hit until [`Self::judged`] says otherwise.
    fn record(&mut self, record: &Record<'_>) -> Outcome {
        let added = match (record.content, record.origin.stored) {
            (Content::GoEntry(entry), _) => self.add_output(record, &entry),
            (Content::Casc(_), Some(stored)) => {
                let is_known = StorageKey::parse(stored.key).is_some();
                let verdict = if is_known { Verdict::Hit } else { Verdict::Unjudged };
                let (name, is_selected) =
                    (Name::new(Format::Casc, stored.key), self.selects(record));
                self.insert(name, record.wire, &record.origin, (verdict, None), is_selected)
            }
            _ => Ok(()),
        };
        added.map_err(Stop::Output)
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        if [Code::GOCACHE_ENTRY, Code::REMOTE_ENTRY, Code::REMOTE_HASH].contains(&finding.code) {
            return self.add_unreadable_action(finding).map_err(Stop::Output);
        }
        // What is wrong with one entry shows in its verdict.
        if finding.origin.stored.is_none_or(|stored| StorageKey::parse(stored.key).is_none()) {
            return self.state.remarks.finding(finding);
        }
        self.grounds = self.request.key.map(|_| Grounds {
            message: finding.message.clone(),
            current: finding.versions.and_then(|versions| versions.current),
            member: finding.versions.and_then(|versions| versions.member).map(Vec::from),
        });
        Ok(())
    }

    fn judged(
        &mut self,
        found: &redis::Entry<'_>,
        origin: &Origin<'_>,
        verdict: Verdict,
    ) -> Outcome {
        let grounds = self.grounds.take().filter(|_| verdict != Verdict::Hit);
        let (name, value) = (Name::new(Format::Casc, found.key), found.value.unwrap_or_default());
        // No record has come for a value that is no frame, and these verdicts are never delayed.
        if matches!(verdict, Verdict::Corrupt | Verdict::Expired) {
            let is_selected = self.selects_damage(origin, value);
            let inserted = self.insert(name, value, origin, (verdict, grounds), is_selected);
            return inserted.map_err(Stop::Output);
        }
        let State { table, remarks, .. } = self.state;
        let row = table.find(name, |db| db == Some(found.db));
        // A later input may have replaced the entry meanwhile.
        if let Some(row) = row.filter(|&row| table.source(row) == remarks.name_of(origin.source)) {
            table.judge(row, verdict, grounds);
        }
        Ok(())
    }

    fn failure(&mut self, message: &str) {
        self.state.remarks.failure(message);
    }
}
