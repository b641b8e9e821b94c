//! Says what a read of one key would get, and why.

mod answer;
mod print;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use self::answer::{Answer, Read};
use crate::commands::state::{Request, State};
use crate::input::redis::Fingerprinter;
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
        State::read(inputs, Request { settings, report, fingerprinter, key: Some(key) })?;
    state.remarks.forget_unmatched();
    state.remarks.print()?;

    let answer = Answer::new(&mut state, key, settings.filters.namespaces.first())?;
    print::entries(&mut printer, &answer, &state, settings)?;
    print::history(&mut printer, &state.history, key)?;
    let mut totals = state.totals;
    totals.records = answer.holders.len() as u64;
    if answer.read == Read::Unjudged && totals.coverage().is_complete() {
        totals.pass_over(Reason::UNDECIDED_KEYS, 1);
    }
    print::summary(&mut printer, &answer, &totals)?;
    let status = match answer.read {
        Read::Hit => Status::Clean,
        Read::Miss => Status::Faulty,
        Read::Unjudged => Status::Failed,
    };
    Ok(printer.finish(&totals, status)?)
}
