//! `store check`

use std::io::Write;

use anyhow::Result;

use super::location::Location;
use crate::cli::{OutputArgs, Status};
use crate::codec::escape::{counted, printable, quoted};
use crate::codec::json::Object;
use crate::codec::keys::Role;
use crate::engine::build_cache::FaultKind;
use crate::engine::store::{Row, Scan};
use crate::engine::{EmbeddedStore, MissReason, Store, StoreError, history, survey};
use crate::output::Output;
use crate::report::terminal::{RED, YELLOW};

/// Verify the store: its database, every frame, version and output, and the history
///
/// Stale entries are no fault: a read refuses them, and `store gc` removes them.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope store check
  cachescope store check --store ~/.cache/cachescope --json")]
pub struct Args {
    #[command(flatten)]
    location: Location,

    #[command(flatten)]
    reporting: OutputArgs,
}

struct Report<'a> {
    reporting: &'a OutputArgs,
    output: Output,
    sound: u64,
    stale: u64,
    errors: u64,
    warnings: u64,
}

pub fn run(args: &Args) -> Result<Status> {
    let (reporting, output) = (&args.reporting, Output::stdout()?);
    let mut report = Report { reporting, output, sound: 0, stale: 0, errors: 0, warnings: 0 };
    if let Err(error) = check_entries(args, &mut report) {
        let Some(StoreError::Damaged { store, reason }) = error.downcast_ref() else {
            return Err(error);
        };
        report.finding("store.database", true, store, None, reason)?;
    }
    if let Some(cache) = args.location.build_cache()? {
        for fault in cache.check()? {
            let is_error = matches!(fault.kind, FaultKind::Hash | FaultKind::Unreadable);
            let path = fault.path.to_string_lossy();
            report.finding(fault.kind.code(), is_error, &path, None, &fault.message)?;
        }
        report.sound += cache.list().filter(Result::is_ok).count() as u64;
    }
    report.finish()
}

fn check_entries(args: &Args, report: &mut Report<'_>) -> Result<()> {
    let mut store: Box<dyn Store> = match args.location.existing_directory()? {
        None => args.location.create()?,
        Some(directory) => {
            let mut store = EmbeddedStore::open_existing(directory)?;
            for problem in store.check_database()? {
                report.finding(
                    "store.database",
                    true,
                    &directory.to_string_lossy(),
                    None,
                    &problem,
                )?;
            }
            if report.errors > 0 {
                return Ok(());
            }
            Box::new(store)
        }
    };
    let name = store.name().to_owned();
    let everything = [Some(Role::Single), Some(Role::Bulk), Some(Role::Version), None];
    survey::walk(&mut *store, Scan::new(&everything, None), |_, verdicts| -> Result<()> {
        for (row, verdict) in verdicts {
            let (code, problem) = match (row.kind.role(), verdict) {
                (Some(Role::Version), Ok(_)) => continue,
                (_, Ok(_)) => {
                    report.sound += 1;
                    continue;
                }
                (_, Err(MissReason::Stale | MissReason::VersionMissing)) => {
                    report.stale += 1;
                    continue;
                }
                (Some(Role::Version), _) => ("store.version", "is no generation or fence"),
                (_, Err(MissReason::Incomplete)) => ("store.entry", "has other members"),
                _ => ("store.entry", "is no frame of its kind and layout"),
            };
            let role = row.kind.role().map_or("value", Role::name);
            let (key, namespace) = (quoted(&row.key), quoted(&row.namespace));
            let message = format!("the {role} {key} in the namespace {namespace} {problem}");
            report.finding(code, true, &name, Some(row), &message)?;
        }
        Ok(())
    })?;
    let mut damaged = 0;
    for shard in 0..=u8::MAX {
        damaged += history::read_shard(&mut *store, shard, &mut |_| ())?;
    }
    if damaged > 0 {
        let message = format!("{} of history cannot be read", counted(damaged, "block"));
        report.finding("store.history", true, &name, None, &message)?;
    }
    Ok(())
}

impl Report<'_> {
    fn finding(
        &mut self,
        code: &str,
        is_error: bool,
        source: &str,
        row: Option<&Row>,
        message: &str,
    ) -> Result<()> {
        let (severity, style) = if is_error { ("error", RED) } else { ("warning", YELLOW) };
        *if is_error { &mut self.errors } else { &mut self.warnings } += 1;
        if !self.reporting.json {
            let label =
                self.reporting.options().paint_for(&Output::stdout()?).apply(style, severity);
            let (source, message) = (printable(source), printable(message));
            return Ok(writeln!(self.output, "{source}: {label}[{code}]: {message}")?);
        }
        let mut line = Vec::new();
        let mut object = Object::new(&mut line);
        object.word("type", "finding").word("severity", severity).word("code", code);
        object.text("source", source);
        if let Some(row) = row {
            object.bytes("namespace", &row.namespace).bytes("key", &row.key);
        }
        object.text("message", message).end_line();
        Ok(self.output.write_all(&line)?)
    }

    fn finish(mut self) -> Result<Status> {
        if self.reporting.json {
            let mut line = Vec::new();
            let mut object = Object::new(&mut line);
            object
                .word("type", "summary")
                .number("records", self.sound)
                .number("stale", self.stale);
            object.number("errors", self.errors).number("warnings", self.warnings).end_line();
            self.output.write_all(&line)?;
        } else if !self.reporting.quiet {
            let (errors, warnings) =
                (counted(self.errors, "error"), counted(self.warnings, "warning"));
            let (sound, stale) = (counted(self.sound, "sound entry"), self.stale);
            writeln!(self.output, "{sound}, {stale} stale, {errors}, {warnings}")?;
        }
        self.output.commit()?;
        Ok(if self.errors > 0 { Status::Faulty } else { Status::Clean })
    }
}
