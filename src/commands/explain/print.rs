//! The entries, the history and the answer, as JSON or for people.

use std::io;

use super::answer::{Answer, Holder, Read};
use crate::codec::escape::{counted, excerpt, printable, quoted};
use crate::codec::payload::Codec;
use crate::commands::state::{Contents, PastEvent, State};
use crate::commands::store::history::{HEADINGS, cells, write_event};
use crate::pipeline::Settings;
use crate::report::terminal::{self, BOLD, GREEN, RED, YELLOW};
use crate::report::{Printer, Totals, Verdict, source_name, write_stamp};

/// How much of a value people are shown.
const SHOWN_OF_A_VALUE: usize = 200;

pub(super) fn entries(
    printer: &mut Printer,
    answer: &Answer<'_>,
    state: &State,
    settings: &Settings,
) -> io::Result<()> {
    answer.holders.iter().try_for_each(|holder| entry(printer, holder, answer.key, state, settings))
}

fn entry(
    printer: &mut Printer,
    &Holder { row, verdict, ref value }: &Holder,
    key: &[u8],
    State { table, .. }: &State,
    settings: &Settings,
) -> io::Result<()> {
    let (name, db, source) = (table.name(row), table.entry(row).db, table.source(row));
    let whole = Contents::of(name.format, value);
    let member = whole.members.iter().flatten().find(|member| member.key == key).copied();
    let contents = match member {
        Some(member) => Contents { members: whole.members, ..Contents::of_member(&member) },
        None => whole,
    };
    let grounds = table.grounds(row);
    let current = match verdict {
        Verdict::Hit | Verdict::BadPayload => contents.stamp,
        _ => grounds.and_then(|grounds| grounds.current),
    };
    let codec = settings.codec_of(name.logical().0).unwrap_or(Codec::Auto);
    let view = contents.payload.and_then(|payload| settings.codecs.view(codec, payload).ok()?);
    printer.row(
        "entry",
        |object| {
            name.write_json(db, object);
            member.map(|member| object.bytes("key", member.key));
            contents.write_json(verdict, object.text("source", source));
            current.into_iter().for_each(|current| write_stamp(object, "current_", current));
            if let Some(grounds) = grounds {
                grounds.member.as_ref().map(|member| object.bytes("member", member));
                object.text("message", &grounds.message);
            }
            view.as_ref().map(|view| object.raw("decoded", &view.json));
        },
        |paint| {
            let title = paint.apply(BOLD, name.describe(db));
            let mut text = format!("{title}: {}\n", verdict.name());
            let mut add = |label: &str, line: Option<String>| {
                text.extend(line.map(|line| format!("  {label:9} {line}\n")));
            };
            add("in", Some(printable(source_name(source))));
            add("under", name.storage_key().map(|_| printable(name.key)));
            add("written", contents.stamp.map(|stamp| format!("{} {stamp}", stamp.name())));
            add("judged by", current.map(|stamp| format!("{} {stamp}", stamp.name())));
            add("why", grounds.map(|grounds| printable(&grounds.message)));
            let shown = view.as_ref().map(|view| excerpt(&view.json, SHOWN_OF_A_VALUE));
            add("value", shown.or(Some(counted(contents.size, "byte"))));
            text + "\n"
        },
    )
}

pub(super) fn history(printer: &mut Printer, history: &[PastEvent], key: &[u8]) -> io::Result<()> {
    let events = || history.iter().map(PastEvent::event);
    for (index, event) in events().enumerate() {
        printer.row(
            "event",
            |object| {
                event.namespace.map(|namespace| object.bytes("namespace", namespace));
                write_event(object.bytes("key", key), &event);
            },
            // People get one table, so that its columns line up.
            |paint| match index {
                0 => terminal::table(paint, HEADINGS, events().map(|event| cells(&event))) + "\n",
                _ => String::new(),
            },
        )?;
    }
    Ok(())
}

pub(super) fn summary(
    printer: &mut Printer,
    answer: &Answer<'_>,
    totals: &Totals,
) -> io::Result<()> {
    let Answer { key, namespace, read, reason, why, .. } = answer;
    printer.summary(
        &totals.coverage(),
        |summary| {
            namespace.as_ref().map(|namespace| summary.bytes("namespace", namespace));
            summary.bytes("key", key).word("read", read.name()).word("reason", reason);
            summary.text("message", why);
        },
        |paint| {
            let result = match read {
                Read::Hit => paint.apply(GREEN, "is a hit"),
                Read::Miss => paint.apply(RED, format!("is a miss ({reason})")),
                Read::Unjudged => paint.apply(YELLOW, "cannot be judged"),
            };
            let namespace = namespace.as_ref().filter(|name| !name.is_empty());
            let place = namespace.map(|name| format!(" in {}", quoted(name))).unwrap_or_default();
            format!("a read of {}{place} {result}: {}\n", quoted(key), printable(why))
        },
    )
}
