//! The keys of an RDB file, and the value in a `DUMP` payload.

use std::path::Path;

use super::dump_faults::{DumpFaults, finding_of};
use crate::codec::escape::counted;
use crate::codec::{Format, casc, resp};
use crate::engine::verdict::{Facts, Moment, VersionKeys};
use crate::formats;
use crate::input::redis::Entry;
use crate::input::redis::rdb::{self, AfterDump, DumpItem, RdbReader, STREAM_MARK_LENGTH};
use crate::input::{SLICE, Window};
use crate::os::now_millis;
use crate::pipeline::{Outcome, RedisEvent, SourceKind, Stop};
use crate::report::{Code, Finding, Origin, Reason};
use crate::sources::Reading;
use crate::sources::audit::Audit;
use crate::sources::audit::gates::origin_of;
use crate::sources::unwrap::{Inner, try_unwrap};

pub(crate) struct Dumped {
    pub keys: u64,
    pub facts: Facts,
    pub has_reached_end: bool,
    /// Unix milliseconds.
    pub made_at: Option<i64>,
}

/// Judges one dump. Returns whether another follows it.
pub(super) fn read(run: &mut Reading<'_>, source: &str, window: &mut Window) -> Outcome<bool> {
    run.begin(source, SourceKind::RedisDump)?;
    let (mut audit, today) = (Audit::new(true), now_millis());
    let dumped = read_keys_before(
        AfterDump::Nothing,
        run,
        source,
        window,
        #[inline(always)]
        |run, entry, made_at| {
            let now = run.settings.redis.now.or(made_at).unwrap_or(today);
            run.held(entry, now)?;
            audit.entry(entry, source, 0, now, run)
        },
    )?;
    run.totals.add_keys(dumped.keys);
    audit.finish(&[source.into()], dumped.facts, run)?;
    Ok(dumped.has_reached_end && is_followed_by_another(run, source, window)?)
}

/// The bytes of a file that must be a dump, without their wrappings.
pub(crate) fn open(run: &mut Reading<'_>, path: &Path, source: &str) -> Outcome<Window> {
    let window = Window::open(path, run.settings.may_map)?;
    let (window, inner) = try_unwrap(run.settings, window, None, true)?;
    // Bytes that are not recognised may be a dump that has lost its start.
    if !inner.is_none_or(|inner| matches!(inner, Inner::Container(kind) if kind.names == ["rdb"])) {
        let problem = "this is no Redis dump: if it is one with a damaged start, give --input rdb";
        return Err(Stop::Input(problem.into()));
    }
    run.begin(source, SourceKind::RedisDump).map(|()| window)
}

/// Reads what stands behind the end of a dump, unless that is another.
pub(crate) fn is_followed_by_another(
    run: &mut Reading<'_>,
    source: &str,
    window: &mut Window,
) -> Outcome<bool> {
    let mark = window.wait_for(STREAM_MARK_LENGTH).get(..STREAM_MARK_LENGTH);
    if mark.is_some_and(|mark| mark.iter().all(u8::is_ascii_hexdigit)) {
        window.consume(STREAM_MARK_LENGTH);
    }
    skip_while(window, |byte| byte == 0 || byte.is_ascii_whitespace());
    let (offset, rest) = (window.offset(), window.wait_for(resp::COMMAND_START));
    if rest.is_empty() || rdb::is_rdb(rest) {
        return Ok(!rest.is_empty());
    } else if resp::starts_command(rest) || rest.starts_with(b"#TS:") {
        let problem = "commands follow the dump, and have not been read: give --input aof";
        return Err(Stop::Input(problem.into()));
    }
    let length = skip_while(window, |_| true);
    run.pass_over(Reason::DAMAGED_BYTES, length);
    let message = format!("the end of the dump is followed by {}", counted(length, "byte"));
    let origin = Origin { offset, length, ..Origin::of(source) };
    run.finding(Finding::new(Code::RDB_TRAILING, origin, message)).map(|()| false)
}

/// Returns the number of bytes that it has consumed.
fn skip_while(window: &mut Window, is_skipped: impl Fn(u8) -> bool) -> u64 {
    let start = window.offset();
    loop {
        let bytes = window.wait_for(1);
        match bytes.iter().take(SLICE).take_while(|&&byte| is_skipped(byte)).count() {
            0 => return window.offset() - start,
            count => window.consume(count),
        }
    }
}

/// Reads the dump at the start of a log, and hands `take` each key with the time of the dump.
pub(crate) fn read_keys(
    run: &mut Reading<'_>,
    source: &str,
    window: &mut Window,
    take: impl FnMut(&mut Reading<'_>, &Entry<'_>, Option<i64>) -> Outcome,
) -> Outcome<Dumped> {
    read_keys_before(AfterDump::Commands, run, source, window, take)
}

fn read_keys_before(
    sequel: AfterDump,
    run: &mut Reading<'_>,
    source: &str,
    window: &mut Window,
    mut take: impl FnMut(&mut Reading<'_>, &Entry<'_>, Option<i64>) -> Outcome,
) -> Outcome<Dumped> {
    let mut reader = RdbReader::new(window, run.settings.limits);
    reader.measures_memory = run.needs.held_keys;
    let (mut keys, mut faults) = (0u64, DumpFaults::new(source, sequel));
    let mut shown_progress = 0;
    let end = loop {
        let made_at = reader.context.made_at;
        // Inlined, an entry stays in registers: copying it about was a quarter of the time.
        reader.usual_strings(
            #[inline(always)]
            |entry| {
                keys += 1;
                faults.see_key(entry);
                show_state(run, source, entry, made_at)?;
                take(run, entry, made_at)
            },
        )?;
        if reader.is_paused() {
            run.sink.idle()?;
        }
        let header = reader.next_header();
        let made_at = reader.context.made_at;
        match header.and_then(|header| reader.item(header)) {
            Ok(DumpItem::Key(entry)) => {
                keys += 1;
                faults.see_key(&entry);
                show_state(run, source, &entry, made_at)?;
                take(run, &entry, made_at)?;
            }
            Ok(DumpItem::End(end)) => break Some(end),
            Err(problem) => {
                if !faults.pass(problem, &mut reader, run)?.has_keys_after {
                    break None;
                }
            }
        }
        let (done, total) = reader.progress();
        if std::mem::replace(&mut shown_progress, done) != done {
            run.progress(done, total);
        }
    };
    let mut facts = faults.finish(end, &reader, run)?;
    facts.time = reader.context.made_at.map_or(Moment::NotKnown, Moment::At);
    if reader.context.is_cluster_node {
        facts.version_keys = VersionKeys::OfOneNode;
    }
    Ok(Dumped { keys, facts, has_reached_end: end.is_some(), made_at: reader.context.made_at })
}

/// Hands a key to a sink that keeps the state of Redis.
#[inline(always)]
fn show_state(
    run: &mut Reading<'_>,
    source: &str,
    entry: &Entry<'_>,
    made_at: Option<i64>,
) -> Outcome {
    if run.needs.redis_state && run.settings.filters.selects_state(entry.db, entry.key) {
        run.sink.redis(RedisEvent::Entry {
            entry,
            origin: &origin_of(entry, source),
            now: made_at,
        })?;
    }
    Ok(())
}

/// A `DUMP` payload has no key, so its value is read as one frame.
pub(crate) fn read_payload(run: &mut Reading<'_>, source: &str, window: &mut Window) -> Outcome {
    run.begin(source, SourceKind::Stream)?;
    let (limits, origin) = (run.settings.limits, Origin::of(source));
    let Some(payload) = rdb::as_dump_payload(window.wait_for(limits.record)) else {
        let message = "the bytes do not end with an RDB version and their own checksum, as a DUMP payload does";
        return run.finding(Finding::new(Code::RDB_CHECKSUM, origin, message));
    };
    run.totals.add_keys(1);
    match rdb::dumped_string(payload, limits) {
        Ok(Some(value)) if value.starts_with(casc::MAGIC) || run.settings.format.is_some() => {
            let format = run.settings.format.unwrap_or(Format::Casc);
            formats::read_exactly_one(
                run,
                source,
                format,
                &mut Window::over(value),
                &mut Default::default(),
            )
        }
        Ok(_) => Ok(()),
        Err(problem) => run.finding(finding_of(&problem, "the dumped value", origin)?),
    }
}
