//! What a cache holds at the end of its evidence, whatever kind that is. `diff` compares two such
//! states, and `explain` looks one key up.
//!
//! Every Redis key gets its verdict from the audit (`collector`). Dumps, servers and Go caches are
//! read as they are. Logs and traffic are replayed first, and a store is read with the facts that its
//! replays have left (`stored`).

pub(crate) mod codes;
mod collector;
mod entry;
mod history;
mod remarks;
mod stored;
mod table;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use hashbrown::HashSet;

use self::collector::StateCollector;
pub(crate) use self::entry::{Contents, EntryName, NameHash, StateEntry};
pub(crate) use self::history::KeyHistory;
pub(crate) use self::remarks::Remarks;
use self::remarks::Renames;
pub(crate) use self::table::{EntryBytes, EntryTable};
use crate::codec::Format;
use crate::codec::keys::{Role, StorageKey, storage_key};
use crate::commands::replay::{
    RecordedKeyspace, ReplayOptions, ReplaySummary, Scratch, into_scratch,
};
use crate::engine::store::format::is_store;
use crate::engine::verdict::{Doubt, Facts, Judgement, NamespaceEvidence};
use crate::input::Window;
use crate::input::redis::Fingerprinter;
use crate::input::url::argument_name;
use crate::os::output::Unfinished;
use crate::pipeline::{Filters, Settings};
use crate::report::{Effect, Reason, ReportOptions, Totals, Verdict};
use crate::sources::audit::KeyspaceToJudge;

/// The keys that end in the same so many bytes as the one that is asked about are read with it.
const SAMPLE_ENDING: usize = 2;

#[derive(Clone, Copy)]
pub(crate) struct StateRequest<'a> {
    pub settings: &'a Settings,
    pub report: &'a ReportOptions,
    /// States can be compared if they have the same.
    pub fingerprinter: &'a Fingerprinter,
    /// The key whose history is wanted, and the reason for each verdict with it.
    pub key: Option<&'a [u8]>,
}

pub(crate) struct CacheState {
    pub table: EntryTable,
    pub history: KeyHistory,
    pub totals: Totals,
    pub remarks: Remarks,
    /// What is known of all its Redis keyspaces together. `None` if it has none.
    pub facts: Option<Facts>,
    /// How each namespace looks, in each keyspace and release.
    pub namespaces: Vec<(Vec<u8>, NamespaceEvidence)>,
    /// Whether anything at all is in a namespace that `--namespace` names.
    pub has_named_namespace: bool,
    /// The singles and bulks that a deletion or a nil reply shows to be absent.
    pub absences: HashSet<NameHash>,
    /// Whether it was rebuilt from traffic, which shows only the keys that were used meanwhile.
    pub is_from_traffic: bool,
    /// Whether a key of cascache v1 may be among those that were skipped for the sake of one key.
    has_skipped_v1: bool,
}

impl CacheState {
    /// Where several inputs hold a key, the last one counts.
    pub fn read(inputs: &[PathBuf], request: StateRequest<'_>) -> Result<Self> {
        let (stores, mut others): (Vec<_>, Vec<_>) =
            inputs.iter().cloned().partition(|input| is_store(input));
        let (copies, renames) = copy_pipes(&mut others)?;
        let remarks = Remarks::new(request.report, renames)?;
        let mut state = match Self::read_for_one_key(&others, remarks.cleared()?, request)? {
            Some(state) => state,
            None => Self::read_recordings(&others, remarks, request)?,
        };
        drop(copies);
        for store in &stores {
            state.add_store(store, &store.display().to_string(), request)?;
            state.history.add_store(store);
            // A store keeps only the end.
            let has_until = request.settings.filters.until.is_some();
            state.totals.pass_over(Reason::UNTIMED_RECORDS, has_until.into());
        }
        Ok(state)
    }

    fn new(remarks: Remarks) -> Self {
        let (table, history, totals, facts, namespaces, absences) = Default::default();
        Self {
            table,
            history,
            totals,
            remarks,
            facts,
            namespaces,
            has_named_namespace: false,
            absences,
            is_from_traffic: false,
            has_skipped_v1: false,
        }
    }

    fn read_recordings(
        inputs: &[PathBuf],
        remarks: Remarks,
        request: StateRequest<'_>,
    ) -> Result<Self> {
        let mut state = Self::new(remarks);
        if !inputs.is_empty() && !state.read_snapshots(inputs, request)? {
            state = Self::new(state.remarks.cleared()?);
            state.replay(inputs, request)?;
        }
        Ok(state)
    }

    /// Reads a file for little else than the key of the request. `None` if the answer may rest on the
    /// keys that this skips.
    fn read_for_one_key(
        inputs: &[PathBuf],
        remarks: Remarks,
        request: StateRequest<'_>,
    ) -> Result<Option<Self>> {
        let redis = &request.settings.redis;
        let is_one_place = !redis.are_shards && redis.version_inputs.is_empty();
        let is_one_file = matches!(inputs, [input] if input.exists());
        let Some(key) = request.key.filter(|_| is_one_place && is_one_file) else {
            return Ok(None);
        };
        let mut settings = request.settings.clone();
        settings.redis.key_ending = Some(key[key.len().saturating_sub(SAMPLE_ENDING)..].into());
        let mut state = Self::read_recordings(
            inputs,
            remarks,
            StateRequest { settings: &settings, ..request },
        )?;

        // Only the singles of v1 and bulks can make evidence look like a shard. A bulk whose version
        // keys were skipped counts as lacking them, so that errs towards reading again.
        let surveys = || state.namespaces.iter().map(|(name, evidence)| (name, evidence.survey));
        let is_no_shard =
            !state.has_skipped_v1 && surveys().all(|(_, survey)| survey.scattered_lacking == 0);
        let mut has_live_entry = false;
        for row in 0..state.table.len() {
            let (entry, bytes) = (*state.table.entry(row), state.table.read_name(row)?);
            let mut own = surveys().filter(|(name, _)| bytes.name().logical().0 == Some(name));
            let stands = match entry.judgement.doubt {
                None | Some(Doubt::KeysNotSeen) => true,
                // A loss at the very end leaves a verdict assumed. Skipped keys may have followed it.
                Some(Doubt::LostWrites) => entry.judgement.verdict == Verdict::Unjudged,
                Some(Doubt::MayBeAShard) => is_no_shard && own.all(|(_, it)| it.is_convincing()),
                Some(_) => false,
            };
            if !stands || bytes.name().is_bulk() {
                return Ok(None);
            }
            has_live_entry |= entry.judgement.verdict != Verdict::Expired;
        }
        let is_partial = state.facts.is_none_or(|facts| !facts.saw_every_key);
        let knows_namespace = state.has_named_namespace || settings.filters.namespaces.is_empty();
        let stands = has_live_entry || (is_partial || is_no_shard) && knows_namespace;
        Ok((stands && !state.history.has_bulk).then_some(state))
    }

    /// Returns false, having read only some, if an input must be replayed.
    fn read_snapshots(&mut self, inputs: &[PathBuf], request: StateRequest<'_>) -> Result<bool> {
        let mut collector = StateCollector::new(self, request);
        let totals = collector.collect(|reading| reading.read(inputs))?;
        let needs_replay = collector.needs_replay;
        self.add_totals(totals);
        Ok(!needs_replay)
    }

    fn replay(&mut self, inputs: &[PathBuf], request: StateRequest<'_>) -> Result<()> {
        // The state at the end rests on every write, however early, and from whichever client.
        let filters = Filters { since: None, ..request.settings.filters.without_content() };
        let options = ReplayOptions {
            keeps_history: request.key.is_some(),
            stores_redis_keys: false,
            ..ReplayOptions::new(filtered(request.settings, filters))
        };
        let Scratch { summary, directory } = into_scratch(inputs, &options, &mut self.remarks)?;
        let ReplaySummary { mut totals, tally, mut keyspaces } = summary;
        self.is_from_traffic = self.remarks.has_seen_traffic;
        // A replay does not tell what it skips.
        self.has_skipped_v1 = true;
        // Every entry is judged again, as it is in the end.
        totals.verdicts.clear();
        self.totals = totals;

        let names = inputs.iter().map(|input| argument_name(input));
        let names: Vec<_> = names.map(|name| self.remarks.name_of(&name).to_owned()).collect();
        self.add_store(directory.path(), &names.join(", "), request)?;
        self.history.add_scratch_store(directory);
        self.history.has_bulk = tally.has_bulk_in_history;
        keyspaces.retain(|own| own.is_selected);
        let hides_db = keyspaces.iter().any(|own| own.has_guessed_db);
        let keyspaces = keyspaces.iter_mut().map(RecordedKeyspace::for_judging).collect();
        self.add_keyspaces(keyspaces, hides_db, request)?;
        tally.disputed_keys.iter().for_each(|key| self.leave_unjudged(key, request));
        Ok(())
    }

    /// With `hides_db`, the databases of the keys are not known.
    fn add_keyspaces(
        &mut self,
        mut keyspaces: Vec<KeyspaceToJudge<'_>>,
        hides_db: bool,
        request: StateRequest<'_>,
    ) -> io::Result<()> {
        if keyspaces.is_empty() {
            return Ok(());
        }
        let by_name = request.settings.filters.of_names();
        for own in &mut keyspaces {
            own.keys.for_each_absence(|db, key| {
                let is_version = StorageKey::find(key).is_none_or(|key| key.role == Role::Version);
                if !is_version && by_name.selects_state(db, key) {
                    let name = EntryName::new(Format::Casc, key);
                    self.absences.insert(NameHash::of(name, request.fingerprinter));
                }
                io::Result::Ok(())
            })?;
        }
        let mut collector = StateCollector::new(self, request);
        collector.hides_db = hides_db;
        let totals = collector.collect(|reading| reading.judge_keyspaces(keyspaces))?;
        self.add_totals(totals);
        Ok(())
    }

    /// Two servers show different things under a key, which may be a single's version key.
    fn leave_unjudged(&mut self, disputed: &[u8], request: StateRequest<'_>) {
        let Some(StorageKey { layout, role, namespace, key, .. }) = StorageKey::parse(disputed)
        else {
            return;
        };
        let role = if role == Role::Bulk { role } else { Role::Single };
        let key = storage_key(layout, role, namespace, key);
        let name = NameHash::of(EntryName::new(Format::Casc, &key), request.fingerprinter);
        if let Some(row) = self.table.find(name, |_| true) {
            self.table.judge(row, Judgement::unjudged(Doubt::SeveralKeyspaces), None);
        }
    }

    fn add_totals(&mut self, mut other: Totals) {
        let own = &mut self.totals;
        own.failures += std::mem::take(&mut other.failures);
        std::mem::take(&mut other.findings)
            .into_iter()
            .for_each(|(code, n)| own.add_findings(code, n));
        // Every pass over the inputs counts the same Ctrl-C.
        let was_interrupted = own.coverage().count_of(Reason::INTERRUPTED) > 0;
        for (reason, count) in other.coverage().counts() {
            own.pass_over(
                reason,
                if reason == Reason::INTERRUPTED && was_interrupted { 0 } else { count },
            );
        }
    }

    /// Whether a key that the state lacks may be in a part of the evidence that was not read.
    pub fn has_gaps(&self) -> bool {
        self.has_gaps_besides(&[Reason::UNJUDGED_ENTRIES, Reason::WHERE_ERRORS])
    }

    /// Whether it is known that an entry which the state lacks is not in the cache. `has_gaps` is
    /// what [`Self::has_gaps`] says.
    pub fn shows_absence_of(&self, entry: &StateEntry, has_gaps: bool) -> bool {
        let lost_no_write = self.facts.is_none_or(|facts| facts.lost_no_write);
        let saw_every_key = match entry.format {
            Format::Casc => self.facts.map_or(!self.is_from_traffic, |facts| facts.saw_every_key),
            _ => true,
        };
        saw_every_key && !has_gaps || lost_no_write && self.absences.contains(&entry.name)
    }

    /// Whether it is from traffic, in which any key may have had a write that was not read. Only
    /// Redis keys know that each for itself.
    pub fn may_lack_writes(&self) -> bool {
        // What a later release writes is seen, and stands under keys of its own.
        self.is_from_traffic
            && self.has_gaps_besides(&[Reason::UNJUDGED_ENTRIES, Reason::UNKNOWN_VERSIONS])
    }

    fn has_gaps_besides(&self, excused: &[Reason]) -> bool {
        let is_gap = |(reason, _): (Reason, _)| {
            reason.effect == Effect::Incomplete && !excused.contains(&reason)
        };
        self.totals.coverage().counts().any(is_gap)
    }
}

fn filtered(settings: &Settings, filters: Filters) -> Settings {
    Settings { filters, ..settings.clone() }
}

/// Replaces each pipe by a copy, since an input may be read twice. Returns the copies' directory.
fn copy_pipes(inputs: &mut [PathBuf]) -> Result<(Option<Unfinished>, Renames)> {
    let is_pipe = |path: &Path| {
        path == "-" || path.metadata().is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
    };
    let (mut directory, mut renames) = (None, Vec::new());
    for input in inputs.iter_mut().filter(|input| is_pipe(input)) {
        let copies = directory.take().map_or_else(Unfinished::scratch_directory, Ok)?;
        let path = directory.insert(copies).path().join(format!("pipe{}", renames.len()));
        let mut copy = File::create(&path)?;
        let copied = Window::open(input, false).and_then(|mut pipe| io::copy(&mut pipe, &mut copy));
        copied.with_context(|| format!("cannot keep a copy of {}", input.display()))?;
        renames.push((path.display().to_string(), input.display().to_string()));
        *input = path;
    }
    Ok((directory, renames))
}
