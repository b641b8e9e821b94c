//! What a cache holds at the end of its evidence, whatever kind that is. `diff` compares two such
//! states, and `explain` looks one key up.
//!
//! Dumps, logs, servers and Go caches are read once, with the audit's verdicts (`snapshot`). Traffic
//! is replayed into a temporary store, which is then read like any other (`stored`).

pub(crate) mod codes;
mod entry;
mod remarks;
mod snapshot;
mod stored;
mod table;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub(crate) use self::entry::{Contents, Entry, Name};
pub(crate) use self::remarks::Remarks;
use self::remarks::Renames;
use self::snapshot::Collector;
pub(crate) use self::stored::PastEvent;
pub(crate) use self::table::Table;
use crate::commands::replay::{Options, Scratch, into_scratch};
use crate::engine::store::format::is_store;
use crate::input::Window;
use crate::input::redis::Fingerprinter;
use crate::os::output::Unfinished;
use crate::pipeline::{Filters, Settings};
use crate::report::{Effect, Reason, ReportOptions, Totals, Verdict};
use crate::sources::Reading;

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub settings: &'a Settings,
    pub report: &'a ReportOptions,
    /// States can be compared if they have the same.
    pub fingerprinter: &'a Fingerprinter,
    /// The key whose history is wanted, and the reason for each verdict with it.
    pub key: Option<&'a [u8]>,
}

pub(crate) struct State {
    pub table: Table,
    pub history: Vec<PastEvent>,
    pub totals: Totals,
    pub remarks: Remarks,
    /// Whether it was rebuilt from traffic, which shows only the keys that were used meanwhile.
    pub is_from_traffic: bool,
}

impl State {
    /// Where several inputs hold a key, the last one counts.
    pub fn read(inputs: &[PathBuf], request: Request<'_>) -> Result<Self> {
        let (stores, mut others): (Vec<_>, Vec<_>) =
            inputs.iter().cloned().partition(|input| is_store(input));
        let (copies, renames) = copy_pipes(&mut others)?;
        let mut state = Self::new(request, renames)?;
        if !others.is_empty() {
            state.read_recordings(&others, request)?;
        }
        drop(copies);
        for store in &stores {
            state.add_store(store, &store.display().to_string(), None, request)?;
        }
        Ok(state)
    }

    fn new(request: Request<'_>, renames: Renames) -> io::Result<Self> {
        let remarks = Remarks::new(request.report, renames)?;
        let (table, history, totals) = Default::default();
        Ok(Self { table, history, totals, remarks, is_from_traffic: false })
    }

    fn read_recordings(&mut self, inputs: &[PathBuf], request: Request<'_>) -> Result<()> {
        let by_name = filtered(request.settings, request.settings.filters.of_names());
        let mut collector = Collector::new(self, request);
        let totals = Reading::over(inputs, &by_name, &mut collector)?;
        let Collector { needs_replay, logs, .. } = collector;
        if needs_replay {
            return self.replace_by_replay(inputs, request);
        }
        self.totals = totals;
        // Each log by itself, since a dump beside it may hold its writes already.
        let has_log = |input: &&PathBuf| logs.iter().any(|log| Path::new(log).starts_with(input));
        for log in inputs.iter().filter(has_log).filter(|_| request.key.is_some()) {
            let replayed =
                replay(std::slice::from_ref(log), request, &mut self.remarks.cleared()?)?;
            self.add_history(replayed.directory.path(), request)?;
        }
        Ok(())
    }

    fn replace_by_replay(&mut self, inputs: &[PathBuf], request: Request<'_>) -> Result<()> {
        self.remarks = self.remarks.cleared()?;
        let Scratch { summary, directory } = replay(inputs, request, &mut self.remarks)?;
        (self.table, self.totals) = (Table::default(), summary.totals);
        self.is_from_traffic = self.remarks.has_seen_traffic;
        let sources = inputs.iter().map(|input| input.display().to_string());
        let sources: Vec<_> = sources.map(|name| self.remarks.name_of(&name).to_owned()).collect();
        self.add_store(directory.path(), &sources.join(", "), Some(&summary.tally), request)?;
        if self.may_lack_writes() {
            self.doubt_missing_versions();
        }
        Ok(())
    }

    fn doubt_missing_versions(&mut self) {
        for row in 0..self.table.len() {
            if self.table.entry(row).verdict == Verdict::VersionMissing {
                self.table.judge(row, Verdict::Unjudged, None);
            }
        }
    }

    /// Whether a key that the state lacks may be in a part of the evidence that was not read.
    pub fn has_gaps(&self) -> bool {
        self.has_gaps_besides(&[Reason::UNJUDGED_ENTRIES])
    }

    /// Whether it is from traffic, in which any key may have had a write that was not read.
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

fn replay(inputs: &[PathBuf], request: Request<'_>, remarks: &mut Remarks) -> Result<Scratch> {
    let settings = filtered(request.settings, request.settings.filters.without_content());
    let keeps_history = request.key.is_some();
    into_scratch(inputs, &Options { keeps_history, ..Options::new(settings) }, remarks)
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
