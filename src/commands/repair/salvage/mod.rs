//! `repair --salvage`: a dump that Redis loads, from the keys of a damaged one that are whole.

mod databases;
mod pieces;

use std::path::Path;

use anyhow::{Result, ensure};

use self::databases::DatabaseNumber;
use self::pieces::{DumpPieces, FoundKey};
use super::RepairOptions;
use super::report::RepairReport;
use crate::codec::escape::{counted, quoted};
use crate::input::Window;
use crate::input::redis::rdb::{AfterDump, DumpEnd, DumpHeader, DumpItem, RdbReader};
use crate::os::output::Output;
use crate::pipeline::filter::Unmatched;
use crate::pipeline::{Outcome, Settings, Sink, Stop};
use crate::report::{Action, Code, Finding, Origin, Printer, Status, Stored, codes};
use crate::sources::Reading;
use crate::sources::audit::files::dump;
use crate::sources::audit::files::dump_faults::DumpFaults;

codes! {
    "Salvage";
    /// A key was read, but is not in the salvaged dump. The message says why.
    SALVAGE_LEFT_OUT = Warning "salvage.left_out", "";
    /// The keys behind a hole were put in the database of those before it.
    SALVAGE_DATABASE = Warning "salvage.database_assumed",
        "right if the server used only that database; otherwise check these keys after loading";
}

const UNPLACED_DAMAGE: &str = "the damage is inside some key, and a new checksum would hide it. \
    Try `cachescope repair --restore`; Redis loads the dump as it is under `rdbchecksum no`";

/// Says of each damaged range that it is dropped.
struct Dropper(RepairReport);

impl Sink for Dropper {
    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.0.printer)
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        let mut finding = finding.clone();
        match finding.code {
            Code::SALVAGE_DATABASE => {}
            // Its twins are reported as they are left out.
            Code::RDB_DUPLICATE_KEY => return Ok(()),
            // Whether this is dealt with is known only later.
            Code::RDB_CHECKSUM if finding.own_remedy.is_none() => return Ok(()),
            Code::RDB_CHECKSUM => {}
            _ => {
                let origin = finding.origin;
                finding =
                    Finding { own_remedy: Some(""), ..finding }.repaired(Action::Dropped, &origin);
            }
        }
        RepairReport::finding(&mut self.0, &finding);
        Ok(())
    }
}

/// What is to be written.
struct Salvaged {
    pieces: DumpPieces,
    databases: Vec<DatabaseNumber>,
    header: DumpHeader,
    made_at: Option<i64>,
    is_damaged: bool,
}

pub(super) fn salvage(
    options: &RepairOptions,
    settings: &Settings,
    input: &Path,
    writes: bool,
) -> Result<Status> {
    ensure!(
        Unmatched::new(settings).is_empty(),
        "--salvage saves every key: leave the filters out"
    );
    let output = options.output.as_deref();
    let uses_stdout = writes && output.is_none_or(|path| path == Path::new("-"));
    let out = writes.then(|| Output::for_data(output, &[input.into()])).transpose()?;
    let mut dropper = Dropper(RepairReport::new(&options.report, uses_stdout)?);
    let (mut run, source) = (Reading::new(settings, &mut dropper), input.display().to_string());
    let mut salvaged = None;
    let outcome = read(&mut run, input, &source).map(|found| salvaged = found);
    run.conclude(&source, outcome)?;
    let (mut totals, mut report) = (run.into_totals(), dropper.0);
    if totals.failures > 0 {
        return Ok(Status::Failed);
    }
    let is_worthwhile = |found: &Salvaged| !found.is_damaged || found.pieces.saved_keys() > 0;
    let Some(Salvaged { pieces, databases, header, made_at, is_damaged }) =
        salvaged.filter(is_worthwhile)
    else {
        return Ok(report.finish(&totals, false, "nothing could be saved", Status::Faulty)?);
    };
    let keys = counted(pieces.saved_keys(), "key");
    report.saved_keys = Some(pieces.saved_keys());
    totals.records = pieces.saved_frames();
    let Some(out) = out else {
        return Ok(report.finish(
            &totals,
            false,
            &format!("{keys} would be saved"),
            Status::Clean,
        )?);
    };
    pieces.write(out, (header, made_at), &databases)?.commit()?;
    if is_damaged {
        options.report.note("no checksum vouches for the saved keys: a change that leaves a value well-formed cannot be seen");
    }
    let name =
        output.filter(|_| !uses_stdout).map_or("standard output".into(), Path::to_string_lossy);
    Ok(report.finish(&totals, true, &format!("wrote {keys} to {name}"), Status::Clean)?)
}

/// `None` if the dump is damaged, and nothing tells where.
fn read(run: &mut Reading<'_>, input: &Path, source: &str) -> Outcome<Option<Salvaged>> {
    let mut window = dump::open(run, input, source)?;
    let mut pieces = DumpPieces::default();
    let KeysRead { header, made_at, end, has_holes } =
        collect(run, source, &mut window, &mut pieces)?;
    if end.is_some() && dump::is_followed_by_another(run, source, &mut window)? {
        return Err(Stop::Input("several dumps are joined here: salvage each by itself".into()));
    }
    run.check_ending(source, &mut window)?;

    let is_altered = matches!(end, Some(DumpEnd::ChecksumDiffers { .. }));
    let is_damaged = is_altered || has_holes && end != Some(DumpEnd::ChecksumHolds);
    let has_suspects = is_damaged && pieces.leave_out_suspects();
    if is_altered && !has_holes && !has_suspects {
        let finding = Finding::new(
            Code::RDB_CHECKSUM,
            Origin::of(source),
            "the checksum is wrong, but every key looks whole",
        );
        return run
            .sink
            .finding(&Finding { own_remedy: Some(UNPLACED_DAMAGE), ..finding })
            .map(|()| None);
    }
    let databases = pieces.stretches.databases();
    pieces.leave_out_unloadable(header, &databases)?;
    if has_holes || pieces.all.iter().any(|piece| piece.left_out.is_some()) {
        pieces.leave_out_those_without_generations(&databases);
    }
    report_doubts(run, source, &mut pieces, &databases)?;
    Ok(Some(Salvaged { pieces, databases, header, made_at, is_damaged }))
}

struct KeysRead {
    header: DumpHeader,
    made_at: Option<i64>,
    end: Option<DumpEnd>,
    has_holes: bool,
}

fn collect(
    run: &mut Reading<'_>,
    source: &str,
    window: &mut Window,
    pieces: &mut DumpPieces,
) -> Outcome<KeysRead> {
    let mut reader = RdbReader::new(window, run.settings.limits);
    reader.extras = Some(Vec::new());
    let (mut faults, mut has_holes) = (DumpFaults::new(source, AfterDump::Nothing), false);
    let end = loop {
        let (selections, header) = (reader.context.selections, reader.next_header());
        let context = reader.context;
        if context.selections != selections {
            pieces.stretches.forget_holes();
        }
        for (offset, bytes) in reader.extras.iter_mut().flat_map(|extras| extras.drain(..)) {
            pieces.add(&bytes, offset..offset + bytes.len() as u64, &context)?;
        }
        match header.and_then(|header| reader.item(header)) {
            Ok(DumpItem::Key(entry)) => {
                run.totals.add_keys(1);
                faults.see_key(&entry);
                pieces.note_key(&FoundKey {
                    name: entry.key,
                    value: entry.value,
                    expires_at: entry.expires_at,
                })?;
                pieces.add(reader.encoded_key(), reader.item_range(), &context)?;
            }
            Ok(DumpItem::End(end)) => break Some(end),
            Err(problem) => {
                let hole = faults.pass(problem, &mut reader, run)?;
                pieces.add_hole(&hole);
                has_holes = true;
                if !hole.has_keys_after {
                    break None;
                }
            }
        }
        if pieces.all.len().is_multiple_of(4096) {
            let (done, total) = reader.progress();
            run.progress(done, total);
        }
    };
    faults.finish(end, &reader, run)?;
    let header = reader.header.unwrap_or(DumpHeader::LOST);
    Ok(KeysRead { header, made_at: reader.context.made_at, end, has_holes })
}

fn report_doubts(
    run: &mut Reading<'_>,
    source: &str,
    pieces: &mut DumpPieces,
    databases: &[DatabaseNumber],
) -> Outcome {
    for (stretch, database) in pieces.stretches.all.iter().zip(databases) {
        if let DatabaseNumber::Assumed(db) = database {
            let keys = counted(stretch.keys, "key");
            let message =
                format!("database {db} is assumed for {keys}: another may have begun in a hole");
            run.report(Finding::new(
                Code::SALVAGE_DATABASE,
                Origin::of(source).at(stretch.offset, 0),
                message,
            ))?;
        }
    }
    for index in 0..pieces.all.len() {
        let Some(left_out) = pieces.all[index].left_out else { continue };
        let (name, piece) = (pieces.name(index)?, &pieces.all[index]);
        let stored =
            name.as_deref().map(|key| Stored { db: piece.db(databases), key, expires_at: None });
        let (offset, length) = (piece.range.start, piece.range.end - piece.range.start);
        let what = name.as_deref().map_or("a function or a module's data".into(), quoted);
        let message = format!("{what} is left out: {}", left_out.reason());
        run.report(Finding::new(
            Code::SALVAGE_LEFT_OUT,
            Origin { stored, offset, length, ..Origin::of(source) },
            message,
        ))?;
    }
    Ok(())
}
