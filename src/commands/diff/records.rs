//! Compares two single records, sound or not: their bytes, their headers and their payloads' fields.

use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Result, bail};

use super::print::{SIDES, describe_fields, write_fields};
use crate::codec::Format;
use crate::codec::cursor::FieldRange;
use crate::codec::escape::{counted, printable_bytes, spaced_hex};
use crate::codec::json::{Object, push_number, push_string};
use crate::codec::payload::{Codec, FieldChange, field_changes};
use crate::codec::redaction;
use crate::formats::{FieldValue, fields_and_rest};
use crate::pipeline::{Settings, Stop};
use crate::report::{Printer, Status, Totals};
use crate::sources::one_record::{OneRecord, holds_one_record};

/// How many ranges, and how many bytes of each, people are shown.
const MOST_RANGES: usize = 20;
const BYTES_SHOWN: usize = 8;

/// The two records, if one side is a file with a single record and the other may be one.
pub(super) fn read_records(
    sides: &[PathBuf; 2],
    settings: &Settings,
) -> Result<Option<[OneRecord; 2]>> {
    let is_one = sides.each_ref().map(|side| holds_one_record(side, settings));
    // A pipe cannot be looked at first, and a file that is not recognised may be a damaged record.
    let may_be_one = |side: usize| {
        let path = &sides[side];
        let is_pipe =
            path.as_os_str() == "-" || path.metadata().is_ok_and(|m| !m.is_file() && !m.is_dir());
        let is_unknown =
            || matches!(OneRecord::read(path, settings), Ok(Some(OneRecord { format: None, .. })));
        is_one[side] || is_one[1 - side] && (is_pipe || path.is_file() && is_unknown())
    };
    if !may_be_one(0) || !may_be_one(1) {
        return Ok(None);
    }
    let read = |path: &PathBuf| match OneRecord::read(path, settings) {
        Ok(Some(record)) => Ok(record),
        Err(Stop::Input(problem)) => bail!("{}: {problem}", path.display()),
        Err(other) if !matches!(other, Stop::Enough) => bail!("cannot read {}", path.display()),
        _ => bail!("{} is not one record, as the other side is", path.display()),
    };
    Ok(Some([read(&sides[0])?, read(&sides[1])?]))
}

struct RecordSide<'a> {
    format: Format,
    bytes: &'a [u8],
    fields: Vec<FieldRange>,
}

/// Bytes that differ, by their place in each record.
struct ByteChange {
    field: &'static str,
    ranges: [Range<usize>; 2],
}

pub(super) fn diff_records(
    records: &[OneRecord; 2],
    mut printer: Printer,
    settings: &Settings,
) -> Result<Status> {
    let sides = [0, 1].map(|side| {
        let OneRecord { format, bytes } = &records[side];
        let format = format.or(records[1 - side].format).unwrap_or(Format::Casc);
        RecordSide { format, bytes, fields: fields_and_rest(format, bytes) }
    });
    let is_same = sides[0].bytes == sides[1].bytes;
    if !is_same {
        print_change(&sides, &mut printer, settings)?;
    }
    let totals = Totals::default();
    printer.summary(
        &totals.coverage(),
        |summary| {
            summary.number("added", 0).number("removed", 0);
            summary.number("changed", u8::from(!is_same)).number("same", u8::from(is_same));
        },
        |_| format!("the records {}\n", if is_same { "are the same" } else { "differ" }),
    )?;
    Ok(printer.finish(&totals, if is_same { Status::Clean } else { Status::Faulty })?)
}

fn print_change(
    sides: &[RecordSide<'_>; 2],
    printer: &mut Printer,
    settings: &Settings,
) -> Result<()> {
    let is_secret = |side: &RecordSide<'_>| {
        side.format == Format::Loom && side.bytes.get(1).is_some_and(|&op| settings.is_secret(op))
    };
    let shows_bytes = settings.shows_bodies && !sides.iter().any(is_secret);

    let [before, after] = sides.each_ref().map(RecordSide::header_view);
    // The views have hidden what must be, and the names of their fields are ours.
    let mut header = redaction::lifted(|| field_changes(&before, &after)).unwrap_or_default();
    header.iter_mut().for_each(|change| change.path = change.path.replace(['.', '"'], ""));
    let payloads = sides[0].payload_view(settings).zip(sides[1].payload_view(settings));
    let fields =
        payloads.filter(|_| shows_bytes).and_then(|(before, after)| field_changes(&before, &after));
    let shows_bytes = shows_bytes && !redaction::is_on();
    let changes = byte_changes(sides);
    let bytes_of =
        |change: &ByteChange, side: usize| &sides[side].bytes[change.ranges[side].clone()];
    let json = |object: &mut Object<'_>| {
        object.word("change", "changed");
        for (name, side) in SIDES.into_iter().zip(sides) {
            let mut about = Object::new(object.field(name));
            about.word("format", side.format.name()).number("length", side.bytes.len());
            let specimen = settings.specimen(side.format, side.bytes);
            specimen.as_ref().map(|_| about.boolean("damaged", true));
            specimen.and_then(|s| s.explain()).map(|found| about.word("cause", found.cause.name()));
            about.end();
        }
        object.array("bytes", &changes, |out, change| {
            let mut object = Object::new(out);
            object.word("field", change.field).number("offset", change.ranges[0].start);
            object.number("after_offset", change.ranges[1].start);
            for (side, name) in SIDES.into_iter().enumerate().filter(|_| shows_bytes) {
                object.hex(name, bytes_of(change, side));
            }
            object.end();
        });
        write_fields("header", &header, object);
        fields.as_ref().inspect(|fields| write_fields("fields", fields, object));
    };
    let range_line = |change: &ByteChange| {
        let [before, after] = [0, 1].map(|side| match bytes_of(change, side) {
            bytes if shows_bytes && (1..=BYTES_SHOWN).contains(&bytes.len()) => spaced_hex(bytes),
            bytes => counted(bytes.len() as u64, "byte"),
        });
        format!(
            "          offset {}, {}: {before} -> {after}\n",
            change.ranges[0].start, change.field
        )
    };
    let words = |paint| {
        let [before, after] = sides.each_ref().map(|side| side.describe(settings));
        let mut text = format!("changed   {before} -> {after}\n");
        text.extend(changes.iter().take(MOST_RANGES).map(range_line));
        if let more @ 1.. = changes.len().saturating_sub(MOST_RANGES) {
            text += &format!("          and {more} more: --json has them all\n");
        }
        let named: Vec<FieldChange> =
            header.iter().chain(fields.iter().flatten()).cloned().collect();
        text + &describe_fields(&named, paint)
    };
    Ok(printer.row("change", json, words)?)
}

impl RecordSide<'_> {
    /// `casc, 178 bytes, damaged (flipped_bit)`
    fn describe(&self, settings: &Settings) -> String {
        let damage =
            settings.specimen(self.format, self.bytes).map(|specimen| match specimen.explain() {
                Some(found) => format!(", damaged ({})", found.cause.name()),
                None => ", damaged".into(),
            });
        let length = counted(self.bytes.len() as u64, "byte");
        format!("{}, {length}{}", self.format.name(), damage.unwrap_or_default())
    }

    /// Each field with its value, and in a bulk with the key of its member.
    fn values(&self) -> impl Iterator<Item = (&'static str, Option<String>, FieldValue<'_>)> {
        let is_frame = self.format == Format::Casc;
        let mut member = None;
        self.fields.iter().filter_map(move |(name, range)| {
            let bytes = &self.bytes[range.clone()];
            if is_frame && *name == "key" {
                member = Some(String::from_utf8_lossy(bytes).into_owned());
            }
            let is_of_key = is_frame && name.starts_with("key");
            (!is_of_key).then(|| (*name, member.clone(), FieldValue::of(name, bytes)))
        })
    }

    fn header_view(&self) -> Vec<u8> {
        let mut json = Vec::new();
        let mut object = Object::new(&mut json);
        for (name, member, value) in self.values() {
            let is_fence = name == "fence";
            let name = member.map_or(name.into(), |key| {
                format!("{name} of {}", String::from_utf8_lossy(&redaction::shown(key.as_bytes())))
            });
            match value {
                FieldValue::Opaque(_) => {}
                FieldValue::Number(number) => push_number(object.foreign_field(&name), number),
                FieldValue::Hex(bytes) => {
                    let digits = const_hex::encode(bytes);
                    let shown = if is_fence { digits } else { printable_bytes(digits.as_bytes()) };
                    push_string(object.foreign_field(&name), &shown)
                }
                FieldValue::Name(bytes) => {
                    push_string(object.foreign_field(&name), &printable_bytes(bytes))
                }
            }
        }
        object.end();
        json
    }

    /// The one payload, or an object of several: a bulk's members, or a swap's old and new.
    fn payload_view(&self, settings: &Settings) -> Option<Vec<u8>> {
        let codec = settings.codec_of(None).unwrap_or(Codec::Auto);
        let mut views = Vec::new();
        for (name, member, value) in self.values().filter(|field| field.0 != "rest") {
            let FieldValue::Opaque(bytes) = value else { continue };
            // A message's value starts with its type tag.
            let is_tagged = self.format == Format::Loom && matches!(bytes, [b'S', b'{' | b'[', ..]);
            let bytes = &bytes[usize::from(is_tagged)..];
            let view = settings.codecs.view(codec, bytes).ok()??;
            // Broken JSON is guessed to be text, which has no fields to compare.
            if view.is_guess && view.codec == Codec::Text && matches!(bytes, [b'{' | b'[', ..]) {
                return None;
            }
            views.push((member.or((self.format == Format::Cas).then(|| name.into())), view.json));
        }
        if views.first()?.0.is_none() {
            return views.pop().map(|(_, json)| json);
        }
        let mut json = Vec::new();
        let mut object = Object::new(&mut json);
        for (name, view) in views {
            object.foreign_field(&name?).extend(view);
        }
        object.end();
        Some(json)
    }
}

/// Field by field as far as both have the same, so that one longer field shifts nothing after it.
fn byte_changes(sides: &[RecordSide<'_>; 2]) -> Vec<ByteChange> {
    let (mut changes, mut ends) = (Vec::new(), [0, 0]);
    let pairs = sides[0].fields.iter().zip(&sides[1].fields);
    for ((field, before), (_, after)) in pairs.take_while(|(one, other)| one.0 == other.0) {
        ends = [before.end, after.end];
        compare_bytes(sides, field, [before.clone(), after.clone()], &mut changes);
    }
    let rests = [0, 1].map(|side| ends[side]..sides[side].bytes.len());
    compare_bytes(sides, "rest", rests, &mut changes);
    changes
}

fn compare_bytes(
    sides: &[RecordSide<'_>; 2],
    field: &'static str,
    ranges: [Range<usize>; 2],
    changes: &mut Vec<ByteChange>,
) {
    let [before, after] = [0, 1].map(|side| &sides[side].bytes[ranges[side].clone()]);
    let same_start = before.iter().zip(after).take_while(|(one, other)| one == other).count();
    if before.len() != after.len() {
        let ends = before[same_start..].iter().rev().zip(after[same_start..].iter().rev());
        let same_end = ends.take_while(|(one, other)| one == other).count();
        let ranges = ranges.map(|range| range.start + same_start..range.end - same_end);
        return changes.push(ByteChange { field, ranges });
    }
    let mut at = same_start;
    while let Some(start) = (at..before.len()).find(|&at| before[at] != after[at]) {
        at = (start..before.len()).find(|&at| before[at] == after[at]).unwrap_or(before.len());
        let ranges = ranges.each_ref().map(|range| range.start + start..range.start + at);
        changes.push(ByteChange { field, ranges });
    }
}
