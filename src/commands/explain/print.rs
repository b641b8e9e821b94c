//! The entries and the answer, as JSON or for people.

use std::io;

use super::answer::{FoundEntry, KeyAnswer};
use crate::codec::escape::{counted, excerpt, printable, printable_bytes, quoted, quoted_name};
use crate::codec::payload::Codec;
use crate::codec::redaction;
use crate::commands::state::{CacheState, Contents};
use crate::engine::verdict::Doubt;
use crate::pipeline::Settings;
use crate::report::terminal::{BOLD, GREEN, RED, YELLOW};
use crate::report::{Printer, Totals, Verdict, source_name, write_stamp};

/// How much of a value people are shown.
const SHOWN_OF_A_VALUE: usize = 200;

pub(super) fn entry(
    printer: &mut Printer,
    &FoundEntry { row, judgement, ref bytes }: &FoundEntry,
    key: &[u8],
    CacheState { table, .. }: &CacheState,
    settings: &Settings,
) -> io::Result<()> {
    let (name, db, source) = (bytes.name(), table.entry(row).db, table.source(row));
    let whole = Contents::of(name.format, &bytes.value);
    let member = whole.members.iter().flatten().find(|member| member.key == key).copied();
    let contents = match member {
        Some(member) => Contents { members: whole.members, ..Contents::of_member(&member) },
        None => whole,
    };
    let (fault, verdict) = (table.fault(row), judgement.verdict);
    // A bulk may fail by another member than this key.
    let failed_member = fault.and_then(|fault| fault.member.as_deref());
    let current = match verdict {
        Verdict::Hit | Verdict::BadPayload => contents.stamp,
        _ if failed_member.is_some_and(|member| member != key) => fault.and_then(|f| f.own_version),
        _ => fault.and_then(|fault| fault.current),
    };
    let why = match (fault, judgement.doubt) {
        (None, Some(doubt)) if verdict == Verdict::Unjudged => Some(doubt.reason()),
        _ => fault.map(|fault| &*fault.message),
    };
    let assumed = judgement.doubt.filter(|_| verdict != Verdict::Unjudged).map(Doubt::reason);
    let codec = settings.codec_of(name.logical().0).unwrap_or(Codec::Auto);
    let view = contents
        .payload
        .filter(|_| !redaction::is_on())
        .and_then(|payload| settings.codecs.view(codec, payload).ok()?);
    printer.row(
        "entry",
        |object| {
            name.write_json(db, object);
            member.map(|member| object.bytes("key", member.key));
            contents.write_json(judgement, object.text("source", source));
            current.into_iter().for_each(|current| write_stamp(object, "current_", current));
            failed_member.map(|member| object.bytes("member", member));
            why.map(|why| object.text("message", why));
            view.as_ref().map(|view| object.raw("decoded", &view.json));
        },
        |paint| {
            let title = paint.apply(BOLD, name.describe(db));
            let mut text = format!("{title}: {}\n", verdict.name());
            let mut add = |label: &str, line: Option<String>| {
                text.extend(line.map(|line| format!("  {label:9} {line}\n")));
            };
            add("in", Some(printable(source_name(source))));
            add("under", name.storage_key().map(|_| printable_bytes(name.key)));
            add("written", contents.stamp.map(|stamp| format!("{} {stamp}", stamp.name())));
            add("judged by", current.map(|stamp| format!("{} {stamp}", stamp.name())));
            add("why", why.map(printable));
            add("assumed", assumed.map(String::from));
            let shown = view.as_ref().map(|view| excerpt(&view.json, SHOWN_OF_A_VALUE));
            add("value", shown.or(Some(counted(contents.size, "byte"))));
            text + "\n"
        },
    )
}

pub(super) fn summary(
    printer: &mut Printer,
    answer: &KeyAnswer<'_>,
    totals: &Totals,
) -> io::Result<()> {
    let KeyAnswer { key, namespace, read, reason, why } = answer;
    let is_hit = read.outcome.is_hit();
    printer.summary(
        &totals.coverage(),
        |summary| {
            namespace.as_ref().map(|namespace| summary.bytes("namespace", namespace));
            summary.bytes("key", key).word(
                "read",
                is_hit.map_or("unjudged", |is_hit| if is_hit { "hit" } else { "miss" }),
            );
            summary.word("reason", reason);
            read.basis().map(|basis| summary.word("basis", basis.name()));
            summary.text("message", why);
        },
        |paint| {
            let result = match is_hit {
                Some(true) => paint.apply(GREEN, "is a hit"),
                Some(false) => paint.apply(RED, format!("is a miss ({reason})")),
                None => paint.apply(YELLOW, "cannot be judged"),
            };
            let namespace = namespace.as_ref().filter(|name| !name.is_empty());
            let place =
                namespace.map(|name| format!(" in {}", quoted_name(name))).unwrap_or_default();
            format!("a read of {}{place} {result}: {}\n", quoted(key), printable(why))
        },
    )
}
