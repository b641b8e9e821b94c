//! An RDB file or an append-only file, alone or as the parts of a manifest.

use std::ops::Range;
use std::path::Path;

use super::dump;
use crate::audit::file_audit::Audit;
use crate::audit::{gates, now_millis};
use crate::codec::escape::counted;
use crate::codec::resp::{self, RespError};
use crate::codec::{casc, parse_ascii};
use crate::formats::Content;
use crate::input::redis::change::{Action, Change, Command, Expiry};
use crate::input::redis::keyspace::{Keyspace, Provenance};
use crate::input::redis::{Entry, manifest, rdb};
use crate::input::{SLICE, Step, Tail, Window, open_text};
use crate::inspect::{InputKind, Outcome, Record, Run, SourceKind, Stop};
use crate::report::{Code, Finding, Origin};

/// A value that is patched is read back, to see whether it has become a frame, up to this size.
const LONGEST_PATCHED_FRAME: usize = 64 * 1024;
/// Enough of the bytes before a cut to hold the start of a command.
const COMMAND_START: usize = 64;

/// Reads a dump, or a log with or without a dump before its commands.
pub(crate) fn read_file(
    run: &mut Run<'_>,
    source: &str,
    window: &mut Window,
    starts_with_dump: bool,
) -> Outcome {
    if starts_with_dump && !is_preamble(window) && run.settings.input != Some(InputKind::Aof) {
        return read_dump(run, source, window);
    }
    run.begin(source, SourceKind::RedisLog)?;
    let mut log = Log::default();
    log.read_part(run, source, window)?;
    log.finish(run)
}

/// Whether commands follow the dump. Redis says so at its start, and a file shows it at its end.
fn is_preamble(window: &mut Window) -> bool {
    let is_marked = rdb::is_preamble(window.wait_for(rdb::PREAMBLE_MARK_WITHIN));
    let bytes = window.at_hand();
    let end = &bytes[bytes.len().saturating_sub(LONGEST_PATCHED_FRAME)..];
    let ends_with_commands = !rdb::has_end_mark(end)
        && (end.ends_with(b"\r\n")
            || resp::find_command(end).is_some_and(|at| at >= 9 && rdb::has_end_mark(&end[..at])));
    is_marked || window.tail() == Tail::End && ends_with_commands
}

fn read_dump(run: &mut Run<'_>, source: &str, window: &mut Window) -> Outcome {
    run.begin(source, SourceKind::RedisDump)?;
    let (mut audit, today) = (Audit::new(true), now_millis());
    let dumped = dump::read_keys(run, source, window, |run, entry, made_at| {
        audit.entry(entry, source, 0, run.settings.redis.now.or(made_at).unwrap_or(today), run)
    })?;
    run.totals.add_keys(dumped.keys);
    audit.finish(&[source.into()], dumped.is_whole, run)?;
    if dumped.is_whole && resp::starts_command(window.wait_for(COMMAND_START)) {
        return Err(Stop::Input(
            "commands follow the dump, and have not been read: give --input aof".into(),
        ));
    }
    Ok(())
}

pub(crate) fn read_manifest(run: &mut Run<'_>, path: &Path) -> Outcome {
    let name = path.display().to_string();
    run.begin(&name, SourceKind::RedisLog)?;
    let mut log = Log::default();
    for part in manifest::parts(path)?.into_iter().take(u16::MAX.into()) {
        let source = part.display().to_string();
        if !part.is_file() {
            log.has_lost_commands = true;
            run.finding(Finding::new(
                Code::AOF_MISSING,
                Origin::of(&source),
                "the manifest names this file, but it is not there",
            ))?;
            continue;
        }
        let mut window = open_text(&part, run.settings.may_map, &run.settings.limits)?;
        log.read_part(run, &source, &mut window)?;
        run.check_ending(&source, &mut window)?;
    }
    log.finish(run)
}

#[derive(Default)]
struct Log {
    keyspace: Keyspace,
    sources: Vec<String>,
    db: u32,
    /// The latest time that the log has told, in Unix milliseconds.
    clock: Option<i64>,
    has_lost_commands: bool,
    is_lost: bool,
    /// The transaction that reaches this offset is known to end.
    checked_until: u64,
    arguments: Vec<Range<usize>>,
}

impl Log {
    fn read_part(&mut self, run: &mut Run<'_>, source: &str, window: &mut Window) -> Outcome {
        let part = self.sources.len() as u16;
        self.sources.push(source.into());
        (self.db, self.checked_until, self.is_lost) = (0, 0, false);
        if rdb::is_rdb(window.wait_for(9)) {
            let dumped = dump::read_keys(run, source, window, |run, entry, _| {
                show_write(entry, source, run)?;
                if run.needs.redis_state {
                    Ok(())
                } else {
                    Ok(self.keyspace.insert(entry, part)?)
                }
            })?;
            self.clock = dumped.made_at;
            (self.has_lost_commands, self.is_lost) =
                (self.has_lost_commands || !dumped.is_whole, !dumped.is_whole);
        }
        run.drive(window, |run, bytes, offset, tail| {
            self.scan(bytes, Origin::of(source).at(offset, 0), tail, run)
        })
    }

    fn scan(
        &mut self,
        bytes: &[u8],
        start: Origin<'_>,
        tail: Tail,
        run: &mut Run<'_>,
    ) -> Outcome<Step> {
        let (mut at, mut words, mut changes) = (0, Vec::new(), Vec::new());
        while at < bytes.len().min(SLICE) {
            let (rest, origin) = (&bytes[at..], start.at(start.offset + at as u64, 0));
            if self.is_lost {
                let slice = &rest[..rest.len().min(SLICE)];
                let found = resp::find_command(slice);
                let kept =
                    if tail == Tail::End && slice.len() == rest.len() { 0 } else { COMMAND_START };
                at += found.unwrap_or(slice.len().saturating_sub(kept));
                self.is_lost = found.is_none();
                if self.is_lost {
                    return Ok(Step { consumed: at, needed: kept + 1 });
                }
                continue;
            }
            let parsed = match rest[0] {
                b'#' | b'\r' | b'\n' => self.annotation(rest),
                _ => resp::parse_command(rest, &mut self.arguments).and_then(|length| {
                    words.clear();
                    words.extend(self.arguments.iter().map(|range| &rest[range.clone()]));
                    self.check_transaction(&words, rest, origin.offset).map(|()| length)
                }),
            };
            match parsed {
                Ok(length) if rest[0] == b'*' => {
                    self.command(
                        &words,
                        &mut changes,
                        rest,
                        origin.at(origin.offset, length),
                        run,
                    )?;
                    at += length;
                }
                Ok(length) => at += length,
                Err(RespError::Incomplete(needed)) if tail != Tail::End => {
                    if needed > run.settings.limits.record {
                        return Err(Stop::Input(format!(
                            "the command at offset {} takes {needed} bytes: raise --max-record",
                            origin.offset
                        )));
                    }
                    return Ok(Step { consumed: at, needed });
                }
                Err(RespError::Incomplete(_)) => {
                    let what =
                        if self.is_transaction(rest) { "a transaction" } else { "a command" };
                    let message = format!(
                        "the file ends inside {what}, after {} of it",
                        counted(rest.len() as u64, "byte")
                    );
                    run.finding(Finding::new(
                        Code::AOF_TRUNCATED,
                        origin.at(origin.offset, rest.len()),
                        message,
                    ))?;
                    at = bytes.len();
                }
                Err(RespError::Invalid { offset, expected }) => {
                    let found = rest
                        .get(offset)
                        .map_or(String::new(), |byte| format!(", found `{}`", byte.escape_ascii()));
                    let cause = if rest.get(offset) == Some(&b'\n') {
                        ": a tool may have changed the line ends"
                    } else {
                        ""
                    };
                    let place = origin.at(origin.offset + offset as u64, 1);
                    run.finding(Finding::new(
                        Code::AOF_CORRUPT,
                        place,
                        format!("expected {expected}{found}{cause}"),
                    ))?;
                    (self.is_lost, self.has_lost_commands) = (true, true);
                    at += offset.max(1);
                }
            }
        }
        Ok(Step { consumed: at, needed: 0 })
    }

    /// Reads a comment or a blank line. `#TS:` tells the time.
    fn annotation(&mut self, bytes: &[u8]) -> Result<usize, RespError> {
        let end = match memchr::memchr(b'\n', &bytes[..bytes.len().min(1024)]) {
            Some(end) => end,
            None if bytes.len() < 1024 => return Err(RespError::Incomplete(bytes.len() + 1)),
            None => {
                return Err(RespError::Invalid {
                    offset: 0,
                    expected: "`*`, which starts a command",
                });
            }
        };
        let seconds = bytes[..end].trim_ascii().strip_prefix(b"#TS:").and_then(parse_ascii::<i64>);
        self.clock = seconds.and_then(|seconds| seconds.checked_mul(1000)).or(self.clock);
        Ok(end + 1)
    }

    fn is_transaction(&mut self, bytes: &[u8]) -> bool {
        resp::parse_command(bytes, &mut self.arguments).is_ok()
    }

    /// Redis applies none of a transaction that lacks its `EXEC`.
    fn check_transaction(
        &mut self,
        words: &[&[u8]],
        bytes: &[u8],
        offset: u64,
    ) -> Result<(), RespError> {
        if offset < self.checked_until
            || !matches!(words, [name] if name.eq_ignore_ascii_case(b"MULTI"))
        {
            return Ok(());
        }
        let mut at = 0;
        loop {
            match resp::parse_command(&bytes[at..], &mut self.arguments) {
                Ok(length) => {
                    let name = self.arguments.first().map(|range| &bytes[at..][range.clone()]);
                    at += length;
                    if name.is_some_and(|name| name.eq_ignore_ascii_case(b"EXEC")) {
                        break;
                    }
                }
                Err(RespError::Incomplete(needed)) => {
                    return Err(RespError::Incomplete(at.saturating_add(needed)));
                }
                Err(RespError::Invalid { .. }) => break,
            }
        }
        self.checked_until = offset + at as u64;
        Ok(())
    }

    fn command<'b>(
        &mut self,
        words: &[&'b [u8]],
        changes: &mut Vec<Change<'b>>,
        bytes: &[u8],
        origin: Origin<'_>,
        run: &mut Run<'_>,
    ) -> Outcome {
        if let [name, db] = words
            && name.eq_ignore_ascii_case(b"SELECT")
        {
            self.db = parse_ascii(db).unwrap_or(self.db);
        }
        changes.clear();
        Command { db: self.db, words, reply: None, now: self.clock }.changes(changes);
        let part = self.sources.len() as u16 - 1;
        for change in changes {
            let Change { db, key, action } = *change;
            let mut from = Provenance { part, offset: origin.offset, is_verbatim: false };
            if let Action::Set { value, expiry, .. } = action {
                from.offset += (value.as_ptr().addr() - bytes.as_ptr().addr()) as u64;
                from.is_verbatim = true;
                let expires_at = if let Expiry::At(time) = expiry { Some(time) } else { None };
                show_write(
                    &Entry {
                        value: Some(value),
                        expires_at,
                        offset: from.offset,
                        ..Entry::new(db, key)
                    },
                    origin.source,
                    run,
                )?;
            }
            if run.needs.redis_state && run.settings.filters.selects_state(db, key) {
                run.sink.change(change, &origin, self.clock, None)?;
            }
            if run.needs.redis_state {
                continue;
            }
            self.keyspace.apply(change, from)?;
            if let Action::Patch { .. } = action
                && run.needs.every_write
                && let Some(entry) = self.keyspace.get(db, key, LONGEST_PATCHED_FRAME)?
            {
                show_write(&entry, origin.source, run)?;
            }
        }
        Ok(())
    }

    /// Judges the state that the log ends in, unless the sink keeps that state itself.
    fn finish(mut self, run: &mut Run<'_>) -> Outcome {
        if run.needs.redis_state {
            return Ok(());
        }
        let now = run.settings.redis.now.or(self.clock).unwrap_or_else(now_millis);
        let mut audit = Audit::new(!run.needs.every_write);
        let sources = &self.sources;
        self.keyspace.for_each(|entry, part| {
            audit.entry(entry, &sources[usize::from(part)], part, now, run)
        })?;
        if let Some(keys) = self.keyspace.key_count() {
            run.totals.add_keys(keys);
        }
        audit.finish(sources, !self.has_lost_commands, run)
    }
}

/// Emits a frame that was written, whatever became of it later.
fn show_write(entry: &Entry<'_>, source: &str, run: &mut Run<'_>) -> Outcome {
    let value = entry.value.filter(|_| run.needs.every_write).unwrap_or_default();
    match casc::decode(value) {
        Ok(frame) => {
            run.record(&Record::new(gates::origin_of(entry, source), Content::Casc(frame), value))
        }
        Err(_) => Ok(()),
    }
}
