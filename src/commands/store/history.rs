//! `store history`

use anyhow::Result;

use super::key::Key;
use super::location::Sources;
use super::print::{self, Table};
use crate::codec::Format;
use crate::codec::escape::{counted, printable};
use crate::codec::json::{Object, rfc3339};
use crate::engine::history::{self, Event};
use crate::report::{Printer, ReportOptions, Status};

pub(crate) const HEADINGS: &[&str] =
    &["TIME", "OP", "OUTCOME", "VERSION", ">SIZE", "SOURCE", ">OFFSET"];

/// Without a format, shows the first in which the key has a history.
pub(crate) fn run(sources: &Sources, key: &Key, report: &ReportOptions) -> Result<Status> {
    let mut keyspace = sources.open(Some(&key.namespace), report)?;
    let mut printer = Printer::stdout(report)?;
    let mut table = Table::new(&mut printer, HEADINGS);
    let formats = match key.format {
        Some(format) => vec![format],
        None if key.namespace.is_empty() => vec![Format::Casc, Format::Loom, Format::Cacheprog],
        None => vec![Format::Casc, Format::Loom],
    };
    let (mut events, mut damaged, mut printed) = (0, 0, Ok(()));
    for key in formats.into_iter().map(|format| key.in_format(format)) {
        damaged = 0;
        for part in &mut keyspace.parts {
            let name = (key.format(), &key.namespace[..], &key.name[..]);
            damaged += history::read_key(&mut **part, name, &mut |event| {
                events += 1;
                if printed.is_ok() {
                    printed = table
                        .push(|object| write_event(key.write_json(object), event), || cells(event));
                }
            })?;
        }
        if events > 0 {
            break;
        }
    }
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

pub(crate) fn write_event(object: &mut Object<'_>, event: &Event<'_>) {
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

pub(crate) fn cells(event: &Event<'_>) -> Vec<String> {
    let place = event.place;
    let or_dash = |text: Option<String>| text.unwrap_or("-".into());
    vec![
        or_dash(place.time.and_then(|time| rfc3339(time.into()))),
        printable(event.op),
        printable(event.outcome),
        or_dash(event.version.map(|stamp| stamp.to_string())),
        or_dash(event.size.map(|size| size.to_string())),
        printable(format!("{} {}", place.source, place.flow).trim_end()),
        or_dash(place.offset.map(|offset| offset.to_string())),
    ]
}
