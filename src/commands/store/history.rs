//! `store history`

use anyhow::Result;

use super::key::Key;
use super::location::Sources;
use super::print::{self, RowPrinter};
use crate::codec::Format;
use crate::codec::escape::{counted, printable};
use crate::codec::json::Object;
use crate::engine::history::{self, HistoryLine};
use crate::report::{Printer, ReportOptions, Status};

pub(crate) const HEADINGS: &[&str] =
    &["DATE", "TIME (UTC)", "OP", "OUTCOME", "~VERSION", ">SIZE", ">OFFSET", "SOURCE", "FROM"];

/// Visits the events of `key`, with its format filled in. Without a format, that is the first in
/// which the key has a history. Returns the number of blocks that cannot be read.
pub(crate) fn read(
    sources: &Sources,
    key: &Key,
    report: &ReportOptions,
    mut visit: impl FnMut(&Key, &HistoryLine<'_>),
) -> Result<u64> {
    let mut keyspace = sources.open(Some(&key.namespace), report)?;
    let formats = match key.format {
        Some(format) => vec![format],
        None if key.namespace.is_empty() => vec![Format::Casc, Format::Loom, Format::Cacheprog],
        None => vec![Format::Casc, Format::Loom],
    };
    let (mut has_events, mut damaged) = (false, 0);
    for key in formats.into_iter().map(|format| key.in_format(format)) {
        damaged = 0;
        for part in &mut keyspace.parts {
            let name = (key.format(), &key.namespace[..], &key.name[..]);
            damaged += history::read_key(&mut **part, name, &mut |event| {
                has_events = true;
                visit(&key, event);
            })?;
        }
        if has_events {
            break;
        }
    }
    Ok(damaged)
}

pub(crate) fn run(sources: &Sources, key: &Key, report: &ReportOptions) -> Result<Status> {
    let mut printer = Printer::stdout(report)?;
    let mut table = RowPrinter::new(&mut printer, HEADINGS);
    let (mut events, mut printed) = (0, Ok(()));
    let damaged = read(sources, key, report, |key, event| {
        events += 1;
        if printed.is_ok() {
            printed =
                table.push(|object| write_event(key.write_json(object), event), || cells(event));
        }
    })?;
    printed.and_then(|()| table.flush())?;
    if events == 0 {
        printer.note("no history for this key: check --namespace");
    }
    if damaged > 0 {
        let blocks = counted(damaged, "block");
        printer.failure(format_args!("{blocks} of history cannot be read, and is left out"));
    }
    printer.close()?;
    Ok(if damaged > 0 { Status::Faulty } else { Status::Clean })
}

pub(crate) fn write_event(object: &mut Object<'_>, event: &HistoryLine<'_>) {
    object.text("op", event.op).text("outcome", event.outcome);
    print::write_stamp(object, event.version);
    if let Some(size) = event.size {
        object.number("size", size);
    }
    if let Some(time) = event.place.time {
        object.time("time", time.into());
    }
    object.text("source", event.place.source);
    if !event.place.flow.is_empty() {
        object.text("flow", event.place.flow);
    }
    if let Some(offset) = event.place.offset {
        object.number("offset", offset);
    }
}

pub(crate) fn cells(event: &HistoryLine<'_>) -> Vec<String> {
    let place = event.place;
    let or_dash = |text: Option<String>| text.unwrap_or("-".into());
    // What rows share has a column of its own, so that a narrow table can say it once.
    let time = place.time.and_then(|time| jiff::Timestamp::from_nanosecond(time.into()).ok());
    vec![
        or_dash(time.map(|time| time.strftime("%F").to_string())),
        or_dash(time.map(|time| time.strftime("%T%.3f").to_string())),
        printable(event.op),
        printable(event.outcome),
        or_dash(event.version.map(|stamp| stamp.to_string())),
        or_dash(event.size.map(|size| size.to_string())),
        or_dash(place.offset.map(|offset| offset.to_string())),
        printable(place.source),
        or_dash(place.flow.split_once('>').map(|(sender, _)| printable(sender))),
    ]
}
