//! `store history`

use std::io::{self, Write};

use anyhow::Result;

use super::key::{Key, KeyArgs};
use crate::cli::{OutputArgs, Status};
use crate::codec::escape::{counted, printable};
use crate::codec::json::rfc3339;
use crate::engine::history::{self, Event};
use crate::output::Output;
use crate::report::terminal;

/// Show each operation on a key, with its time, source, offset and outcome
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope replay traffic.pcap && cachescope store history --namespace users 42
  cachescope store history --format loom --namespace users Salice --json")]
pub struct Args {
    #[command(flatten)]
    key: KeyArgs,

    #[command(flatten)]
    reporting: OutputArgs,
}

pub fn run(args: &Args) -> Result<Status> {
    let key = args.key.resolve()?;
    let mut store = args.key.location.open(&args.reporting)?;
    let (mut text, mut rows) = (Vec::new(), Vec::new());
    let name = (key.format, key.namespace, &key.key[..]);
    let damaged = history::read_key(&mut *store, name, &mut |event| {
        if args.reporting.json {
            write_json(&mut text, &key, event);
        } else {
            rows.push(cells(event));
        }
    })?;
    if !rows.is_empty() {
        let headings = ["TIME", "OP", "OUTCOME", "VERSION", ">SIZE", "SOURCE", ">OFFSET"];
        text = terminal::table(
            args.reporting.options().paint_for(&Output::stdout()?),
            &headings,
            rows,
        )
        .into();
    }
    io::stdout().write_all(&text)?;
    if text.is_empty() {
        args.reporting.options().note("no history for this key: check --format and --namespace");
    }
    if damaged > 0 {
        let blocks = counted(damaged, "block");
        terminal::print_error(format_args!("{blocks} of history cannot be read, and is left out"));
    }
    Ok(if damaged > 0 { Status::Faulty } else { Status::Clean })
}

fn write_json(out: &mut Vec<u8>, key: &Key<'_>, event: &Event<'_>) {
    let mut object = key.object(out);
    object.text("op", event.op).text("outcome", event.outcome);
    super::write_stamp(&mut object, event.version);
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
    object.end_line();
}

fn cells(event: &Event<'_>) -> Vec<String> {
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
