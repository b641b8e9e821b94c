//! Says what a read of one key would get, and why.

mod answer;
mod history;
mod print;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use self::answer::{KeyAnswer, entries_in};
use crate::codec::escape::quoted_name;
use crate::commands::state::{CacheState, StateRequest};
use crate::input::redis::Fingerprinter;
use crate::input::url::argument_name;
use crate::os::output::Output;
use crate::pipeline::Settings;
use crate::report::{Printer, Reason, ReportOptions, Status};

/// The key is the one `--key` of `settings`.
pub(crate) fn explain(
    inputs: &[PathBuf],
    output: Option<&Path>,
    settings: &Settings,
    report: &ReportOptions,
) -> Result<Status> {
    let ([key], [] | [_]) = (&settings.filters.key_patterns[..], &settings.filters.namespaces[..])
    else {
        bail!("explain is about one key: give one --key, and at most one --namespace");
    };
    // The exit status is the answer, even if nobody reads the rest.
    let mut printer = Printer::new(Output::create(output, inputs)?, report).outliving_reader();
    let (key, fingerprinter) = (key.as_bytes(), &Fingerprinter::default());
    let mut state =
        CacheState::read(inputs, StateRequest { settings, report, fingerprinter, key: Some(key) })?;
    // That a key is not there is the answer. That a namespace is not there is likely a typing error.
    let namespace = settings.filters.namespaces.first();
    state.remarks.forget_unmatched();
    let is_unknown =
        !state.has_named_namespace && state.table.len() == 0 && state.totals.failures == 0;
    if let Some(namespace) = namespace.filter(|_| is_unknown) {
        let message = format!("no record matches --namespace {}", quoted_name(namespace));
        state.remarks.warn_of_unmatched(&argument_name(&inputs[0]), message);
    }
    state.remarks.print()?;

    let entries = entries_in(&mut state)?;
    entries
        .iter()
        .try_for_each(|entry| print::entry(&mut printer, entry, key, &state, settings))?;
    printer.write(&state.remarks.of_the_answer)?;
    let history = history::print(&mut printer, &mut state, key, &settings.filters)?;
    let answer = KeyAnswer::new(&state, &entries, &history, key, namespace);
    let mut totals = state.totals;
    totals.records = entries.len() as u64;
    if answer.read.outcome.is_hit().is_none() && totals.coverage().is_complete() {
        totals.pass_over(Reason::UNDECIDED_KEYS, 1);
    }
    print::summary(&mut printer, &answer, &totals)?;
    let status = match answer.read.outcome.is_hit() {
        Some(true) => Status::Clean,
        Some(false) => Status::Faulty,
        None => Status::Failed,
    };
    Ok(printer.finish(&totals, status)?)
}
