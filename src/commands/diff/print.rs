//! One change, as JSON or for people.

use std::io;

use super::fields::{self, FieldChange};
use super::pairing::{ChangeKind, RowPair};
use crate::codec::escape::{counted, name_excerpt, printable};
use crate::codec::json::Object;
use crate::codec::payload::Codec;
use crate::commands::state::{CacheState, Contents};
use crate::engine::verdict::Judgement;
use crate::pipeline::Settings;
use crate::report::terminal::{DIM, GREEN, Paint, RED, YELLOW};
use crate::report::{Basis, Printer};

pub(super) const SIDES: [&str; 2] = ["before", "after"];
/// How many fields of a change, and how much of each value, people are shown.
const MOST_FIELDS: usize = 20;
const SHOWN_OF_A_VALUE: usize = 100;

type EntrySide<'a> = Option<(Judgement, Contents<'a>)>;

pub(super) fn change(
    printer: &mut Printer,
    change: &RowPair,
    states: &mut [CacheState; 2],
    settings: &Settings,
) -> io::Result<()> {
    let mut found = [None, None];
    for (side, CacheState { table, .. }) in states.iter_mut().enumerate() {
        if let Some(row) = change.0[side] {
            found[side] = Some((table.entry(row).judgement, table.read(row)?));
        }
    }
    let (_, bytes) = found[change.any_side().0].as_ref().expect("that side has it");
    let (name, db) = (bytes.name(), change.db(states));
    let sides: [EntrySide<'_>; 2] = found.each_ref().map(|found| {
        found
            .as_ref()
            .map(|(judgement, bytes)| (*judgement, Contents::of(name.format, &bytes.value)))
    });
    let codec = settings.codec_of(name.logical().0).unwrap_or(Codec::Auto);
    let fields = match &sides {
        [Some((_, old)), Some((_, new))] => fields::changes([old, new], codec, &settings.codecs),
        _ => None,
    };
    let (word, style) = match change.kind() {
        ChangeKind::Added => ("added", GREEN),
        ChangeKind::Removed => ("removed", RED),
        ChangeKind::Changed => ("changed", YELLOW),
    };
    let package = sides.iter().flatten().find_map(|(_, contents)| contents.package);
    printer.row(
        "change",
        |object| {
            name.write_json(db, object.word("change", word));
            package.map(|package| object.text("package", package));
            write_json(&sides, fields.as_deref(), object);
        },
        |paint| {
            let (word, name) = (paint.apply(style, format!("{word:7}")), name.describe(db));
            let states: Vec<_> = sides.iter().flatten().map(describe).collect();
            let fields = describe_fields(fields.as_deref().unwrap_or_default(), paint);
            let package = package.map(|name| format!(" ({})", printable(name))).unwrap_or_default();
            format!("{word} {name}{package}: {}\n{fields}", states.join(" -> "))
        },
    )
}

fn write_json(sides: &[EntrySide<'_>; 2], fields: Option<&[FieldChange]>, object: &mut Object<'_>) {
    for (name, side) in SIDES.into_iter().zip(sides) {
        if let Some((judgement, contents)) = side {
            let mut side = Object::new(object.field(name));
            contents.write_json(*judgement, &mut side);
            side.end();
        }
    }
    fields.inspect(|fields| write_fields("fields", fields, object));
}

pub(super) fn write_fields(name: &str, fields: &[FieldChange], object: &mut Object<'_>) {
    object.array(name, fields, |out, field| {
        let mut object = Object::new(out);
        object.text("path", &field.path);
        for (name, json) in SIDES.into_iter().zip(&field.values) {
            json.as_ref().inspect(|json| object.field(name).extend_from_slice(json));
        }
        object.end();
    });
}

/// `hit, gen 7, 21 bytes`
fn describe((judgement, contents): &(Judgement, Contents<'_>)) -> String {
    let stamp = contents.stamp.map(|stamp| format!("{} {stamp}", stamp.name()));
    let members = contents.members.as_ref().map(|all| counted(all.len() as u64, "member"));
    let assumed = if judgement.basis() == Some(Basis::Assumed) { " (assumed)" } else { "" };
    let verdict = format!("{}{assumed}", judgement.verdict.name());
    let parts = [Some(verdict), stamp, members, Some(counted(contents.size, "byte"))];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

pub(super) fn describe_fields(fields: &[FieldChange], paint: Paint) -> String {
    let mut text = String::new();
    for FieldChange { path, values } in fields.iter().take(MOST_FIELDS) {
        let [before, after] = values.each_ref().map(|json| match json {
            Some(json) => name_excerpt(json, SHOWN_OF_A_VALUE),
            None => paint.apply(DIM, "(none)"),
        });
        text += &format!("          {}: {before} -> {after}\n", printable(path));
    }
    if let more @ 1.. = fields.len().saturating_sub(MOST_FIELDS) {
        text += &format!("          and {more} more: --json has them all\n");
    }
    text
}
