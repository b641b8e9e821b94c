//! A file that starts as a dump or as a log, and the parts of a log that a manifest lists.

mod faults;
mod scan;
mod state;
mod syntax;

use std::path::Path;

use self::scan::LogScanner;
use self::state::Log;
use super::dump;
use crate::codec::resp;
use crate::input::redis::manifest::{self, Manifest, PartKind};
use crate::input::redis::rdb;
use crate::input::{Tail, Window, open_text};
use crate::pipeline::{InputKind, Outcome, SourceKind};
use crate::report::{Code, Finding, Origin, Reason};
use crate::sources::Reading;

/// How much of a file's end is searched for commands.
const LAST_BYTES: usize = 64 * 1024;

/// Reads dumps and logs. Where several have been joined, each is judged by itself.
pub(crate) fn read_file(
    run: &mut Reading<'_>,
    source: &str,
    window: &mut Window,
    mut starts_with_dump: bool,
) -> Outcome {
    let is_named_log = run.settings.input == Some(InputKind::Container("aof"));
    loop {
        starts_with_dump = if starts_with_dump && !is_named_log && !is_preamble(window) {
            dump::read(run, source, window)?
        } else {
            run.begin(source, SourceKind::RedisLog)?;
            let mut log = Log::new(run);
            log.begin_part(source);
            log.stops_at = run.settings.redis.until_offset;
            if manifest::is_increment(source) {
                run.pass_over(Reason::MISSING_BASES, 1);
                log.lose_commands();
            }
            let has_more = read_part(&mut log, run, source, window)?;
            log.finish(run).map(|()| has_more)?
        };
        if !starts_with_dump {
            return Ok(());
        }
    }
}

/// Whether commands follow the dump. Redis says so at its start, and a file shows it at its end.
fn is_preamble(window: &mut Window) -> bool {
    let is_marked = rdb::is_preamble(window.wait_for(rdb::PREAMBLE_MARK_WITHIN));
    let bytes = window.at_hand();
    let end = &bytes[bytes.len().saturating_sub(LAST_BYTES)..];
    let ends_with_commands = || {
        !rdb::has_end_mark(end)
            && (end.ends_with(b"\r\n")
                || resp::find_command(end).is_some_and(|at| rdb::has_end_mark(&end[..at])))
    };
    is_marked || window.tail() == Tail::End && ends_with_commands()
}

/// Reads any dump at the start, and then commands. Returns whether another dump follows them.
fn read_part(
    log: &mut Log,
    run: &mut Reading<'_>,
    source: &str,
    window: &mut Window,
) -> Outcome<bool> {
    let mut is_lost = false;
    if rdb::is_rdb(window.wait_for(resp::COMMAND_START)) {
        let dumped =
            dump::read_keys(run, source, window, |run, entry, _| log.entry(entry, source, run))?;
        log.end_dump(&dumped);
        is_lost = !dumped.facts.saw_every_key;
    }
    LogScanner::new(log, source, is_lost).read(run, window)
}

pub(crate) fn read_manifest(run: &mut Reading<'_>, path: &Path) -> Outcome {
    let name = run.source_of(path);
    run.begin(&name, SourceKind::RedisLog)?;
    let (manifest, mut log) = (Manifest::read(path)?, Log::new(run));
    if let Some(fault) = manifest.fault() {
        log.may_lack_parts();
        run.finding(Finding::new(Code::AOF_MANIFEST, Origin::of(&name), fault))?;
    }
    for unlisted in manifest.unlisted(path) {
        let source = run.source_of(&unlisted);
        let message =
            format!("{source} is named as a part of the log, but the manifest does not list it");
        log.may_lack_parts();
        run.finding(Finding::new(Code::AOF_UNLISTED, Origin::of(&source), message))?;
    }
    let last = manifest.parts.iter().rposition(|part| !matches!(part.kind, PartKind::History));
    for (index, part) in manifest.parts.iter().enumerate() {
        log.stops_at = run.settings.redis.until_offset.filter(|_| Some(index) == last);
        match part.kind {
            PartKind::History => run.pass_over(Reason::OTHER_FILES, part.path.exists().into()),
            _ => read_listed(&mut log, run, &part.path)?,
        }
    }
    log.finish(run)
}

fn read_listed(log: &mut Log, run: &mut Reading<'_>, path: &Path) -> Outcome {
    let source = run.source_of(path);
    let lose = |log: &mut Log, run: &mut Reading<'_>, code, message| {
        log.lose_commands();
        run.finding(Finding::new(code, Origin::of(&source), message))
    };
    if !path.is_file() {
        return lose(
            log,
            run,
            Code::AOF_MISSING,
            "the manifest names this file, but it is not there",
        );
    }
    let mut window = open_text(path, run.settings.may_map, &run.settings.limits)?;
    if source.ends_with(".rdb") && window.wait_for(1).is_empty() {
        return lose(log, run, Code::RDB_TRUNCATED, "the file is empty, which no dump is");
    }
    run.offer_for_causes(&source, &window);
    log.begin_part(&source);
    while read_part(log, run, &source, &mut window)? {}
    run.check_ending(&source, &mut window)
}
