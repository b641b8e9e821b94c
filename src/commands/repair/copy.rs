//! The repair of files, which is written somewhere else.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Result, bail};

use super::RepairOptions;
use super::destination::Destination;
use super::report::RepairReport;
use crate::codec::damage::Original;
use crate::codec::json::{self, Object};
use crate::codec::redaction;
use crate::codec::resp::PipeWriter;
use crate::input::redis::client::COMPARE_AND_DELETE;
use crate::os::output::Output;
use crate::pipeline::{JudgedValue, Needs, Outcome, Settings, Sink, SourceKind, Stop};
use crate::report::{Action, Basis, Code, Finding, Origin, Printer, Severity, Status, Totals};
use crate::sources::{Input, Listing, Reading, is_file_damage};

/// Replaces a value only if it still has the damaged bytes, and keeps its expiry.
const COMPARE_AND_RESTORE: &str = "if redis.pcall('GET', KEYS[1]) == ARGV[1] then \
    return redis.call('SET', KEYS[1], ARGV[2], 'KEEPTTL') end return 0";

struct Copier<'a> {
    settings: &'a Settings,
    options: &'a RepairOptions,
    /// `None` until the first input has shown whether it needs a directory.
    destination: Option<Destination>,
    rejects: Option<Output>,
    /// Is told of each finding with what is done about it, and of failures.
    report: &'a mut dyn Sink,
    is_redis: bool,
    has_redis_input: bool,
    /// Whether the last finding dooms the entry whose verdict comes next.
    is_doomed: bool,
    /// What that entry gets in place of its deletion.
    original: Option<Vec<u8>>,
    restorable: BTreeMap<Basis, u64>,
    /// The commands of each output file, by the source that it is named after.
    commands: HashMap<String, PipeWriter>,
    line: Vec<u8>,
}

impl Copier<'_> {
    fn write(&mut self, origin: &Origin<'_>, suffix: &str, bytes: &[u8]) -> Outcome {
        self.destination
            .as_mut()
            .map_or(Ok(()), |destination| destination.write(origin, suffix, bytes))
            .map_err(Stop::Output)
    }

    /// Restores a value that was stored under a key: in a flow at once, and else by a command.
    fn restore_value(&mut self, finding: &Finding<'_>, original: &[u8]) -> Outcome {
        match finding.origin.flow {
            Some(_) => self.write(&finding.origin, "", original)?,
            None => (self.is_doomed, self.original) = (true, Some(original.into())),
        }
        let value = finding
            .damaged
            .map_or(finding.origin, |value| finding.origin.at(value.offset, value.bytes.len()));
        self.report.finding(&finding.clone().repaired(Action::Restored, &value))
    }
}

impl Sink for Copier<'_> {
    fn needs(&self) -> Needs {
        Needs { repairs: true, ..Needs::default() }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        self.report.printer()
    }

    fn failure(&mut self, message: &str, cause: io::Error) {
        self.report.failure(message, cause);
    }

    fn begin(&mut self, _: &str, kind: SourceKind) -> Outcome {
        if kind == SourceKind::GoCache {
            let problem = "a Go cache is repaired in place: unpack the archive, and name the cache";
            return Err(Stop::Input(problem.into()));
        }
        self.is_redis = matches!(kind, SourceKind::RedisDump | SourceKind::RedisLog);
        if !self.is_redis && kind != SourceKind::Archive && !self.options.other_shards.is_empty() {
            return Err(Stop::Input("a shard must be a Redis dump, log or server".into()));
        }
        self.has_redis_input |= self.is_redis;
        if self.destination.is_none() {
            let create = if matches!(kind, SourceKind::Capture | SourceKind::Archive) {
                Destination::tree
            } else {
                Destination::file
            };
            let created = create(self.options.output.as_deref(), &self.options.input);
            self.destination = Some(
                created.map_err(|error| Stop::Output(io::Error::other(format!("{error:#}"))))?,
            );
        }
        Ok(())
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        (self.is_doomed, self.original) = (self.options.deletes(finding), None);
        let is_under_foreign_key =
            finding.origin.stored.is_some() && finding.origin.names().0.is_none();
        match finding.cause.as_ref().map(|found| &found.original) {
            _ if is_under_foreign_key => {}
            _ if matches!(finding.action, Some((Action::Restored, _))) => {
                return self.report.finding(finding);
            }
            Some(Original::Record(original))
                if finding.origin.stored.is_some() && self.settings.restores(finding) =>
            {
                return self.restore_value(finding, original);
            }
            _ => {
                let basis = finding.restoring_basis().filter(|_| !self.settings.restores(finding));
                basis.inspect(|&basis| *self.restorable.entry(basis).or_default() += 1);
            }
        }
        let is_spared = matches!(finding.action, Some((Action::Deleted, _))) && !self.is_doomed;
        // The output has no such wrapping, so what could not be read of it is simply not there.
        let is_left_behind = !self.is_redis
            && [Code::INPUT_TRUNCATED, Code::INPUT_CORRUPT, Code::CAPTURE_CORRUPT]
                .contains(&finding.code);
        self.report.finding(&match (is_spared, is_left_behind) {
            (true, _) => Finding { action: None, ..finding.clone() },
            (_, true) => finding.clone().repaired(Action::Dropped, &finding.origin),
            _ => finding.clone(),
        })
    }

    #[inline]
    fn kept(&mut self, origin: &Origin<'_>, bytes: &[u8]) -> Outcome {
        self.write(origin, "", bytes)
    }

    fn dropped(&mut self, origin: &Origin<'_>, bytes: &[u8]) -> Outcome {
        let Some(rejects) = &mut self.rejects else { return Ok(()) };
        self.line.clear();
        let mut object = Object::new(&mut self.line);
        redaction::lifted(|| origin.write_place(object.text("source", origin.source)));
        json::push_base64(object.field("base64"), bytes);
        object.end_line();
        rejects.write_all(&self.line).map_err(Stop::Output)
    }

    fn verdict(&mut self, JudgedValue { entry, origin, .. }: &JudgedValue<'_>) -> Outcome {
        let Some(value) = entry.value.filter(|_| std::mem::take(&mut self.is_doomed)) else {
            return Ok(());
        };
        let has_many_files = matches!(self.destination, Some(Destination::Tree(_)));
        let file = if has_many_files { origin.source } else { "" };
        let mut command = Vec::new();
        let original = self.original.take();
        let script = if original.is_some() { COMPARE_AND_RESTORE } else { COMPARE_AND_DELETE };
        let mut words = vec![b"EVAL", script.as_bytes(), b"1", entry.key, value];
        words.extend(original.as_deref());
        self.commands.entry(file.into()).or_default().command(&mut command, entry.db, &words);
        self.dropped(origin, value)?;
        self.write(origin, ".resp", &command)
    }

    fn idle(&mut self) -> Outcome {
        self.destination.as_mut().map_or(Ok(()), Destination::flush).map_err(Stop::Output)
    }
}

/// What became of a repair into a copy.
pub(crate) struct Copied {
    pub totals: Totals,
    pub is_written: bool,
    is_total_loss: bool,
    has_redis_input: bool,
    restorable: BTreeMap<Basis, u64>,
}

pub fn write_copy(
    options: &RepairOptions,
    settings: &Settings,
    listing: &Listing,
    writes: bool,
    report: &mut dyn Sink,
) -> Result<Copied> {
    let (output, read) = (options.output.as_deref(), &options.inputs());
    let rejects = options.rejects.as_deref().filter(|_| writes);
    let absolute = |path| std::path::absolute(path).ok();
    if rejects
        .is_some_and(|rejects| absolute(rejects) == absolute(output.unwrap_or(Path::new("-"))))
    {
        bail!("--rejects names the output: give it a path of its own");
    }
    let destination = match &listing.inputs[..] {
        _ if !writes => Some(Destination::Nowhere),
        // A command deletes only the bytes that were judged, so each shard can be sent them all.
        _ if !options.other_shards.is_empty() => {
            Some(Destination::File(Output::for_data(output, read)?))
        }
        [Input::File(_)] if !options.input.is_dir() => None,
        [Input::Manifest(manifest)] => Some(Destination::file(
            output,
            manifest.parent().filter(|_| options.input.is_dir()).unwrap_or(manifest),
        )?),
        _ => Some(Destination::tree(output, &options.input)?),
    };
    let mut copier = Copier {
        settings,
        original: None,
        restorable: BTreeMap::new(),
        options,
        destination,
        rejects: rejects.map(|path| Output::for_data(Some(path), read)).transpose()?,
        report,
        is_redis: false,
        has_redis_input: false,
        is_doomed: false,
        commands: HashMap::new(),
        line: Vec::new(),
    };
    let mut run = Reading::new(settings, &mut copier);
    run.read_listing(listing)?;
    let totals = run.into_totals();
    let Copier { destination, rejects, has_redis_input, restorable, .. } = copier;
    if totals.failures > 0 && !options.input.is_dir() {
        return Ok(Copied {
            totals,
            is_written: false,
            is_total_loss: false,
            has_redis_input,
            restorable,
        });
    }
    // Whoever restores a damaged dump or log expects that file, and not commands under its name.
    let is_beyond_restoring = settings.weakest_restored.is_some()
        && has_redis_input
        && !options.input.is_dir()
        && totals.findings.keys().any(|code| is_file_damage(*code));
    let is_total_loss = is_beyond_restoring
        || totals.records == 0
            && totals.keys.is_none()
            && totals.findings.keys().any(|code| *code != Code::FILTER_UNMATCHED)
            && !has_redis_input
            && (totals.count(Severity::Error) > 0 || totals.packets.is_some());
    rejects.map(Output::commit).transpose()?;
    destination.filter(|_| !is_total_loss).map(Destination::commit).transpose()?;
    Ok(Copied {
        totals,
        is_written: writes && !is_total_loss,
        is_total_loss,
        has_redis_input,
        restorable,
    })
}

pub fn run(
    options: &RepairOptions,
    settings: &Settings,
    listing: &Listing,
    writes: bool,
) -> Result<Status> {
    let output = options.output.as_deref();
    let uses_stdout = writes && output.is_none_or(|path| path == Path::new("-"));
    let mut report = RepairReport::new(&options.report, uses_stdout)?;
    let Copied { totals, is_written, is_total_loss, has_redis_input, restorable } =
        write_copy(options, settings, listing, writes, &mut report)?;
    if totals.failures > 0 && !options.input.is_dir() {
        return Ok(Status::Failed);
    }
    report.restorable = restorable;
    let name = output
        .filter(|_| !uses_stdout)
        .map_or("standard output".into(), |path| path.display().to_string());
    let outcome = match (is_total_loss, writes, has_redis_input) {
        (true, _, true) => "the file cannot be restored: --salvage saves the keys of a dump".into(),
        (true, ..) => "nothing could be saved".into(),
        (_, false, _) => "this was a dry run".into(),
        _ if !options.other_shards.is_empty() => {
            format!("wrote the commands for `redis-cli --pipe` to {name}: send them to each shard")
        }
        // A directory then has both whole files and commands.
        _ if settings.weakest_restored.is_some() && options.input.is_dir() => {
            format!("wrote {name}")
        }
        (_, _, true) => format!("wrote the commands for `redis-cli --pipe` to {name}"),
        _ => format!("wrote {name}"),
    };
    let is_faulty = is_total_loss || report.remaining > 0;
    let status = if totals.failures > 0 {
        Status::Failed
    } else if is_faulty {
        Status::Faulty
    } else {
        Status::Clean
    };
    Ok(report.finish(&totals, is_written, &outcome, status)?)
}
