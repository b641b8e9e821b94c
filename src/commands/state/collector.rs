//! Fills a state with the entries that the readers find, and with the audit's verdicts on them.

use std::fs::File;
use std::io;

use super::entry::{Contents, EntryName, NameHash, StateEntry};
use super::table::EntryFault;
use super::{CacheState, StateRequest, filtered};
use crate::codec::Format;
use crate::codec::keys::StorageKey;
use crate::engine::verdict::{Doubt, Judgement};
use crate::input::gocache::copy_hashed;
use crate::pipeline::content::EntryRecord;
use crate::pipeline::{
    Content, Filters, JudgedValue, Needs, Outcome, Record, Sink, SourceKind, Stop,
};
use crate::report::{Code, Finding, Origin, Reason, Totals, Verdict};
use crate::sources::Reading;

/// What `explain` reports as `validate` does, since an entry's verdict does not tell of it.
const OF_THE_KEY: [Code; 3] = [Code::CASC_BAD_FENCE, Code::CASC_BAD_VERSION, Code::CASC_REVIVED];

pub(super) struct StateCollector<'a> {
    pub state: &'a mut CacheState,
    request: StateRequest<'a>,
    content_filters: Filters,
    /// The message of the finding on the entry whose verdict comes next.
    message: Option<String>,
    /// Set if the databases of the keys are not known.
    pub hides_db: bool,
    /// Set, and reading stopped, at an input whose state only a replay can tell.
    pub needs_replay: bool,
}

impl<'a> StateCollector<'a> {
    pub fn new(state: &'a mut CacheState, request: StateRequest<'a>) -> Self {
        let content_filters = request.settings.filters.of_content();
        Self {
            state,
            request,
            content_filters,
            message: None,
            hides_db: false,
            needs_replay: false,
        }
    }

    /// Takes what `read` finds, and what the verdicts rested on.
    pub fn collect(
        &mut self,
        read: impl FnOnce(&mut Reading<'_>) -> io::Result<()>,
    ) -> io::Result<Totals> {
        let settings = self.request.settings;
        let by_name = filtered(settings, settings.filters.of_names());
        let key = self.request.key;
        let mut reading = Reading::new(&by_name, self);
        reading.ask_servers_only_about(key);
        read(&mut reading)?;
        let (judged, totals) = (reading.judged_keyspaces(), reading.into_totals());
        let state = &mut *self.state;
        state.table.settle();
        for keyspace in judged {
            state.facts = Some(state.facts.map_or(keyspace.facts, |all| all.and(keyspace.facts)));
            state.has_skipped_v1 |= keyspace.has_skipped_v1;
            for own in keyspace.namespaces {
                state.has_named_namespace |= settings.filters.namespaces.contains(&own.namespace);
                state.namespaces.push((own.namespace, own.evidence));
            }
        }
        Ok(totals)
    }

    /// An entry on which a filter fails is counted, since it may have matched.
    pub fn selects(&mut self, record: &Record<'_>) -> bool {
        if self.content_filters.is_empty() {
            return true;
        }
        let checked = self.content_filters.check_content(record, self.request.settings);
        if let Some(reason) = checked.err().filter(|&reason| reason != Reason::FILTERED_RECORDS) {
            self.state.totals.pass_over(reason, 1);
        }
        checked.is_ok()
    }

    fn db_of(&self, origin: &Origin<'_>) -> Option<u32> {
        origin.stored.and_then(|stored| stored.db).filter(|_| !self.hides_db)
    }

    /// See [`super::EntryTable::push`].
    pub fn push(
        &mut self,
        name: EntryName<'_>,
        value: &[u8],
        origin: &Origin<'_>,
        judgement: Judgement,
        is_selected: bool,
    ) -> io::Result<()> {
        let fingerprinter = self.request.fingerprinter;
        let entry = StateEntry {
            name: NameHash::of(name, fingerprinter),
            format: name.format,
            db: self.db_of(origin),
            judgement,
            value_hash: fingerprinter.short(0, value),
            is_selected,
            source: 0,
        };
        let CacheState { table, remarks, .. } = self.state;
        table.push(name, entry, value, remarks.name_of(origin.source))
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
        let name = EntryName::new(Format::Cacheprog, action_id.as_bytes());
        let (value, origin) = (
            Contents::stand_in(sha256, size, found.name.package.as_deref()),
            Origin::of(record.origin.source),
        );
        let is_selected = self.selects(record);
        self.push(name, &value, &origin, Judgement::proved(verdict), is_selected)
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
        let corrupt = Judgement::proved(Verdict::Corrupt);
        self.push(
            EntryName::new(Format::Cacheprog, action_id),
            &Contents::stand_in(sha256, size, None),
            &Origin::of(source),
            corrupt,
            self.content_filters.is_empty(),
        )?;
        let fault = EntryFault { message: finding.message.clone(), ..EntryFault::default() };
        if let Some(row) = self.state.table.settle() {
            self.state.table.judge(row, corrupt, Some(fault));
        }
        Ok(())
    }

    /// Why an entry is not served, if `explain` wants to know.
    fn fault_of(&mut self, judged: &JudgedValue<'_>) -> Option<EntryFault> {
        let is_refused = !matches!(judged.judgement.verdict, Verdict::Hit | Verdict::Unjudged);
        let message = self.message.take().filter(|_| is_refused)?;
        let own =
            judged.member_versions.iter().find(|(member, _)| Some(*member) == self.request.key);
        Some(EntryFault {
            message,
            current: judged.stamp_fault.and_then(|fault| fault.current_stamp()),
            member: judged.stamp_fault.and_then(|fault| fault.member).map(Vec::from),
            own_version: own.map(|(_, version)| *version),
        })
    }
}

impl Sink for StateCollector<'_> {
    fn needs(&self) -> Needs {
        let verdicts = self.request.key.is_some();
        Needs { records: true, damaged_outputs: true, verdicts, ..Needs::default() }
    }

    fn begin(&mut self, _: &str, kind: SourceKind) -> Outcome {
        // Only a replay knows whether a dump was made before the time of `--until`.
        self.needs_replay |= match kind {
            SourceKind::Stream | SourceKind::Capture | SourceKind::RedisLog => true,
            SourceKind::RedisDump | SourceKind::RedisServer => {
                self.request.settings.filters.until.is_some()
            }
            SourceKind::GoCache | SourceKind::Archive => false,
        };
        if self.needs_replay { Err(Stop::Enough) } else { Ok(()) }
    }

    /// A frame is a proved hit unless [`Self::verdict`] says otherwise.
    fn record(&mut self, record: &Record<'_>) -> Outcome {
        let added = match (record.content, record.origin.stored) {
            (Content::GoEntry(entry), _) => self.add_output(record, &entry),
            (Content::Casc(_), Some(stored)) => {
                let judgement = match StorageKey::find(stored.key) {
                    Some(_) => Judgement::proved(Verdict::Hit),
                    None => Judgement::unjudged(Doubt::UnknownLayout),
                };
                let (name, is_selected) =
                    (EntryName::new(Format::Casc, stored.key), self.selects(record));
                self.push(name, record.wire, &record.origin, judgement, is_selected)
            }
            _ => Ok(()),
        };
        added.map_err(Stop::Output)
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        if [Code::GOCACHE_ENTRY, Code::REMOTE_ENTRY, Code::REMOTE_HASH].contains(&finding.code) {
            return self.add_unreadable_action(finding).map_err(Stop::Output);
        }
        if self.request.key.is_some() && finding.origin.stored.is_some() {
            if OF_THE_KEY.contains(&finding.code) {
                self.state.remarks.keep_for_the_answer(finding);
            }
            self.message = Some(finding.message.clone());
        }
        self.state.remarks.finding(finding)
    }

    fn verdict(&mut self, judged: &JudgedValue<'_>) -> Outcome {
        let JudgedValue { entry, origin, judgement, .. } = judged;
        let (name, fault) = (EntryName::new(Format::Casc, entry.key), self.fault_of(judged));
        let (hash, db) = (NameHash::of(name, self.request.fingerprinter), self.db_of(origin));
        let has_no_record = entry.value.is_none()
            || matches!(judgement.verdict, Verdict::Corrupt | Verdict::Expired);
        self.state.table.settle();
        let mut row = self.state.table.find(hash, |other| other == db);
        if row.is_none() || has_no_record {
            let value = entry.value.unwrap_or_default();
            let is_selected = self.content_filters.selects_damage(origin, value);
            self.push(name, value, origin, *judgement, is_selected).map_err(Stop::Output)?;
            row = self.state.table.settle();
        }
        // A later input may have replaced the entry meanwhile.
        let CacheState { table, remarks, .. } = self.state;
        if let Some(row) = row.filter(|&row| table.source(row) == remarks.name_of(origin.source)) {
            table.judge(row, *judgement, fault);
        }
        Ok(())
    }

    fn failure(&mut self, message: &str, cause: io::Error) {
        self.state.remarks.failure(message, cause);
    }
}
