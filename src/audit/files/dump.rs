//! The keys of an RDB file, and the value in a `DUMP` payload.

use crate::audit::gates::origin_of;
use crate::codec::{Format, casc};
use crate::input::Window;
use crate::input::redis::Entry;
use crate::input::redis::rdb::{self, Item, RdbProblem, RdbReader};
use crate::inspect::{Outcome, Run, SourceKind, Stop};
use crate::report::{Code, Finding, Origin};
use crate::scan;

pub(crate) struct Dumped {
    pub keys: u64,
    pub is_whole: bool,
    /// Unix milliseconds.
    pub made_at: Option<i64>,
}

/// Reads up to the end of the dump, and hands `take` each key with the time that the dump was made.
pub(crate) fn read_keys(
    run: &mut Run<'_>,
    source: &str,
    window: &mut Window,
    mut take: impl FnMut(&mut Run<'_>, &Entry<'_>, Option<i64>) -> Outcome,
) -> Outcome<Dumped> {
    let mut reader = RdbReader::new(window, run.settings.limits);
    let mut keys = 0u64;
    let problem = loop {
        let header = reader.next_header();
        let made_at = reader.made_at;
        match header.and_then(|header| reader.item(header)) {
            Ok(Item::Key(entry)) => {
                keys += 1;
                if run.needs.redis_state && run.settings.filters.selects_state(entry.db, entry.key)
                {
                    run.sink.entry(&entry, &origin_of(&entry, source), made_at)?;
                }
                take(run, &entry, made_at)?;
            }
            Ok(Item::End(checksums)) => {
                if let Some((stored, computed)) = checksums {
                    let message = format!(
                        "the checksum is {stored:016x}, but the bytes give {computed:016x}"
                    );
                    run.finding(Finding::new(
                        Code::RDB_CHECKSUM,
                        Origin::of(source).at(reader.item_offset, 8),
                        message,
                    ))?;
                }
                return Ok(Dumped { keys, is_whole: true, made_at });
            }
            Err(problem) => break problem,
        }
        if keys.is_multiple_of(4096) {
            let (done, total) = reader.progress();
            run.sink.progress(done, total);
        }
    };
    let (origin, made_at) = (Origin::of(source).at(reader.item_offset, 1), reader.made_at);
    run.finding(finding(problem, &reader.place(), origin)?)?;
    Ok(Dumped { keys, is_whole: false, made_at })
}

fn finding<'a>(problem: RdbProblem, place: &str, origin: Origin<'a>) -> Outcome<Finding<'a>> {
    match problem {
        RdbProblem::Truncated => {
            Ok(Finding::new(Code::RDB_TRUNCATED, origin, format!("the file ends inside {place}")))
        }
        RdbProblem::Invalid(message) => {
            Ok(Finding::new(Code::RDB_CORRUPT, origin, format!("in {place}: {message}")))
        }
        RdbProblem::TooLarge(length, flag) => Err(Stop::Input(format!(
            "at offset {}, {place} has {length} bytes: raise {flag}",
            origin.offset
        ))),
    }
}

/// A `DUMP` payload has no key, so its value is read as one frame.
pub(crate) fn read_payload(run: &mut Run<'_>, source: &str, window: &mut Window) -> Outcome {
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
            scan::read_exactly_one(run, source, format, &mut Window::over(value))
        }
        Ok(_) => Ok(()),
        Err(problem) => run.finding(finding(problem, "the dumped value", origin)?),
    }
}
