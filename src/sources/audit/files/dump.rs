//! The keys of an RDB file, and the value in a `DUMP` payload.

use crate::codec::escape::counted;
use crate::codec::{Format, casc, resp};
use crate::engine::verdict::{Facts, Moment, VersionKeys};
use crate::formats;
use crate::input::redis::Entry;
use crate::input::redis::rdb::{self, Item, RdbProblem, RdbReader};
use crate::input::{SLICE, Window};
use crate::pipeline::{Outcome, SourceKind, Stop};
use crate::report::{Code, Finding, Origin, Reason};
use crate::sources::Reading;
use crate::sources::audit::gates::origin_of;
use crate::sources::audit::{Audit, now_millis};

/// A dump that a primary streams to a replica ends with this many hex digits.
const STREAM_MARK_LENGTH: usize = 40;

pub(crate) struct Dumped {
    pub keys: u64,
    /// It `saw_every_key` if it was read to its end mark.
    pub facts: Facts,
    /// Unix milliseconds.
    pub made_at: Option<i64>,
}

/// Judges one dump. Returns whether another follows it.
pub(super) fn read(run: &mut Reading<'_>, source: &str, window: &mut Window) -> Outcome<bool> {
    run.begin(source, SourceKind::RedisDump)?;
    let (mut audit, today) = (Audit::new(true), now_millis());
    let dumped = read_keys(
        run,
        source,
        window,
        #[inline(always)]
        |run, entry, made_at| {
            let now = run.settings.redis.now.or(made_at).unwrap_or(today);
            run.held(entry, now);
            audit.entry(entry, source, 0, now, run)
        },
    )?;
    run.totals.add_keys(dumped.keys);
    audit.finish(&[source.into()], dumped.facts, run)?;
    if !dumped.facts.saw_every_key {
        run.pass_over(Reason::DAMAGED_BYTES, skip_while(window, |_| true));
        return Ok(false);
    }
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

/// Reads up to the end of the dump, and hands `take` each key with the time that the dump was made.
pub(crate) fn read_keys(
    run: &mut Reading<'_>,
    source: &str,
    window: &mut Window,
    mut take: impl FnMut(&mut Reading<'_>, &Entry<'_>, Option<i64>) -> Outcome,
) -> Outcome<Dumped> {
    let mut reader = RdbReader::new(window, run.settings.limits);
    reader.measures_memory = run.needs.held_keys;
    let mut keys = 0u64;
    let mut shown_progress = 0;
    let end = loop {
        let made_at = reader.made_at;
        // Inlined, an entry stays in registers: copying it about was a quarter of the time.
        reader.usual_strings(
            #[inline(always)]
            |entry| {
                keys += 1;
                show_state(run, source, entry, made_at)?;
                take(run, entry, made_at)
            },
        )?;
        if reader.is_paused() {
            run.sink.idle()?;
        }
        let header = reader.next_header();
        let made_at = reader.made_at;
        match header.and_then(|header| reader.item(header)) {
            Ok(Item::Key(entry)) => {
                keys += 1;
                show_state(run, source, &entry, made_at)?;
                take(run, &entry, made_at)?;
            }
            Ok(Item::End(checksums)) => break Ok(checksums),
            Err(problem) => break Err(problem),
        }
        let (done, total) = reader.progress();
        if std::mem::replace(&mut shown_progress, done) != done {
            run.sink.progress(done, total);
        }
    };
    let at = |length| Origin::of(source).at(reader.item_offset, length);
    let mut facts = match end {
        Ok(None) => Facts::WHOLE,
        Ok(Some((stored, computed))) => {
            let message =
                format!("the checksum is {stored:016x}, but the bytes give {computed:016x}");
            run.finding(Finding::new(Code::RDB_CHECKSUM, at(8), message))?;
            Facts { is_unaltered: false, ..Facts::WHOLE }
        }
        Err(RdbProblem::Truncated) if crate::os::interrupt::has_ended_input() => Facts::PARTIAL,
        Err(problem) => {
            run.finding(finding(problem, &reader.place(), at(1))?)?;
            Facts::PARTIAL
        }
    };
    facts.time = reader.made_at.map_or(Moment::NotKnown, Moment::At);
    if reader.is_cluster_node {
        facts.version_keys = VersionKeys::OfOneNode;
    }
    Ok(Dumped { keys, facts, made_at: reader.made_at })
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
        run.sink.entry(entry, &origin_of(entry, source), made_at)?;
    }
    Ok(())
}

fn finding<'a>(problem: RdbProblem, place: &str, origin: Origin<'a>) -> Outcome<Finding<'a>> {
    match problem {
        RdbProblem::Truncated => {
            Ok(Finding::new(Code::RDB_TRUNCATED, origin, format!("the file ends inside {place}")))
        }
        RdbProblem::Invalid(message) => {
            Ok(Finding::new(Code::RDB_CORRUPT, origin, format!("in {place}: {message}")))
        }
        RdbProblem::Zeros(start) => Ok(Finding::new(
            Code::RDB_CORRUPT,
            origin.at(start, 1),
            format!("in {place}: a run of zeros starts here, as a crash or a full disk leaves it"),
        )),
        RdbProblem::TooLarge(length, flag) => Err(Stop::Input(format!(
            "at offset {}, {place} has {length} bytes: raise {flag}",
            origin.offset
        ))),
    }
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
        Err(problem) => run.finding(finding(problem, "the dumped value", origin)?),
    }
}
