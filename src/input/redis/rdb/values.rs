//! Steps over the values of a dump that are not strings, and checks them as Redis does in loading.

use hashbrown::HashMap;

use super::compact::{self, CompactEncoding};
use super::distinct::SeenMembers;
use super::header::{DumpHeader, Maker};
use super::input::{RdbInput, RdbProblem, Result};
use crate::input::redis::memory::Structure;

/// The number of fields in each of a dump's hash templates.
pub(super) type Templates = HashMap<u64, u64>;

const KEYDB_CRON: u8 = 64;
const NAN_SCORE: &str = "a score is not a number";
const REPEATED_MEMBER: &str = "a member or a field is there twice";

/// Whether [`skip_value`] knows this type.
pub(super) fn is_known(value_type: u8, header: DumpHeader) -> bool {
    match (value_type, header.maker) {
        // A module's value of Redis 4.0's release candidates cannot be read without the module.
        (6 | 8, _) => false,
        (0..=21, _) | (22..=24, Maker::Valkey) | (30..=32, Maker::Dragonfly) => true,
        (22..=36, Maker::Redis) => header.version >= 12,
        (KEYDB_CRON, Maker::Redis) => true,
        _ => false,
    }
}

/// How a server keeps a value of this type in memory.
pub(super) fn structure_of(value_type: u8) -> Structure {
    match value_type {
        14 | 18 => Structure::List,
        2 | 35 => Structure::Set,
        4 | 22 | 24 => Structure::Hash,
        3 | 5 => Structure::SortedSet,
        15 | 19 | 21 | 26 | 27 => Structure::Stream,
        _ => Structure::Compact,
    }
}

/// What Redis would refuse in the value is left in [`RdbInput::fault`].
pub(super) fn skip_value(
    input: &mut RdbInput<'_>,
    value_type: u8,
    header: DumpHeader,
    templates: &Templates,
) -> Result<()> {
    let length_and_strings =
        |input: &mut RdbInput<'_>, count| input.length().and_then(|_| input.skip_strings(count));
    let expiring_member = |input: &mut RdbInput<'_>, seen: &mut SeenMembers, strings| {
        input.length()?;
        member(input, seen).and_then(|()| input.skip_strings(strings))
    };
    let is_valkey = header.maker == Maker::Valkey;
    match value_type {
        // Dragonfly's JSON, which once had the number 20, and its hashes and sets with expiries.
        20 | 30 if header.maker == Maker::Dragonfly => input.skip_strings(1),
        31 if header.maker == Maker::Dragonfly => members(input, |input| input.skip_strings(2)),
        32 if header.maker == Maker::Dragonfly => members(input, |input| input.skip_strings(1)),
        // A list, a set and a hash.
        1 => input.each(|input| input.skip_strings(1)),
        2 => members(input, |_| Ok(())),
        4 => members(input, |input| input.skip_strings(1)),
        // A sorted set with scores as text, where lengths from 253 stand for NaN and infinities.
        3 => members(input, |input| {
            let length = input.byte()?;
            refuse_if(input, length == 253, NAN_SCORE);
            input.skip(if length < 253 { length.into() } else { 0 })
        }),
        5 => members(input, |input| {
            let score = f64::from_le_bytes(input.array()?);
            refuse_if(input, score.is_nan(), NAN_SCORE);
            Ok(())
        }),
        7 => input.length().and_then(|_| skip_module_data(input)),
        10 => packed_list(input, CompactEncoding::Ziplist),
        11 => checked_string(input, "a set of integers is damaged", compact::check_intset),
        // Sorted sets and hashes, which are pairs, and sets.
        12 | 13 => packed_members(input, CompactEncoding::Ziplist, 2),
        16 | 17 => packed_members(input, CompactEncoding::Listpack, 2),
        20 => packed_members(input, CompactEncoding::Listpack, 1),
        14 => input.each(|input| packed_list(input, CompactEncoding::Ziplist)),
        15 | 19 | 21 | 26 | 27 => skip_stream(input, value_type),
        // A list whose parts are each one long element, or a listpack.
        18 => input.each(|input| match input.length()? {
            1 => checked_string(input, "a part of a list is empty", |part| part.first().map(drop)),
            2 => packed_list(input, CompactEncoding::Listpack),
            other => {
                Err(RdbProblem::Invalid(format!("a list's part has the unknown form {other}")))
            }
        }),
        // Valkey's hashes whose fields expire, its hashes of paths, and its sets whose members expire.
        22 if is_valkey => {
            members(input, |input| input.skip_strings(1).and_then(|()| input.skip(8)))
        }
        23 if is_valkey => members(input, |path| path.each(|field| field.skip_strings(2))),
        24 if is_valkey => members(input, |input| input.skip(8)),
        // Redis's hashes whose fields expire, and its sets whose members do.
        22 | 24 | 35 => {
            input.skip(if value_type == 22 { 0 } else { 8 })?;
            distinct(input, |input, seen| expiring_member(input, seen, u64::from(value_type != 35)))
        }
        23 => packed_members(input, CompactEncoding::Listpack, 3),
        25 => input.skip(8).and_then(|()| packed_members(input, CompactEncoding::Listpack, 3)),
        34 => input.skip(8).and_then(|()| packed_list(input, CompactEncoding::Listpack)),
        28 => skip_array(input),
        // Hashes with a template, which is their own or one that came earlier.
        29 => skip_field_names(input).and_then(|_| input.skip_strings(1)),
        31 => skip_field_names(input).and_then(|fields| input.skip_strings(fields)),
        32 => {
            let id = input.length()?;
            let unknown = || RdbProblem::Invalid(format!("the hash template {id} is not defined"));
            input.skip_strings(*templates.get(&id).ok_or_else(unknown)?)
        }
        // A rate limiter had 33 until a compressed bitmap took that number.
        33 if header.version > 15 => length_and_strings(input, 1),
        33 | 36 => input.skip_lengths(1),
        KEYDB_CRON => {
            input.skip_strings(1).and_then(|()| input.skip(16))?;
            (0..2).try_for_each(|_| input.each(|argument| argument.skip_strings(1)))
        }
        // A hash as Redis before 2.6 packed it, and a hash with a template in a listpack.
        _ => input.skip_strings(1),
    }
}

fn refuse_if(input: &mut RdbInput<'_>, is_refused: bool, fault: &'static str) {
    if is_refused {
        input.fault.get_or_insert(fault);
    }
}

fn checked_string(
    input: &mut RdbInput<'_>,
    fault: &'static str,
    check: impl FnOnce(&[u8]) -> Option<()>,
) -> Result<()> {
    let is_refused = input.look_at_string(check)? == Some(None);
    refuse_if(input, is_refused, fault);
    Ok(())
}

/// Reads a count, and then that many parts, none of which may add a name twice.
fn distinct(
    input: &mut RdbInput<'_>,
    mut part: impl FnMut(&mut RdbInput<'_>, &mut SeenMembers) -> Result<()>,
) -> Result<()> {
    let mut seen = SeenMembers::default();
    input.each(|input| part(input, &mut seen))?;
    refuse_if(input, seen.has_repeat(), REPEATED_MEMBER);
    Ok(())
}

fn member(input: &mut RdbInput<'_>, seen: &mut SeenMembers) -> Result<()> {
    input.look_at_string(|name| seen.add(name)).map(drop)
}

/// A count, and for each member its name and then what `rest` reads.
fn members(
    input: &mut RdbInput<'_>,
    mut rest: impl FnMut(&mut RdbInput<'_>) -> Result<()>,
) -> Result<()> {
    distinct(input, |input, seen| member(input, seen).and_then(|()| rest(input)))
}

fn packed_list(input: &mut RdbInput<'_>, packing: CompactEncoding) -> Result<()> {
    checked_string(input, packing.fault(), |bytes| packing.walk(bytes, drop).map(drop))
}

/// One string in which each member takes `stride` elements, its name first.
fn packed_members(input: &mut RdbInput<'_>, packing: CompactEncoding, stride: u64) -> Result<()> {
    let (mut seen, mut index) = (SeenMembers::default(), 0..);
    checked_string(input, packing.fault(), |bytes| {
        let count = packing.walk(bytes, |element| {
            if index.next().is_some_and(|index: u64| index.is_multiple_of(stride)) {
                element.with_text(|name| seen.add(name));
            }
        })?;
        count.is_multiple_of(stride).then_some(())
    })?;
    refuse_if(input, seen.has_repeat(), REPEATED_MEMBER);
    Ok(())
}

fn skip_array(input: &mut RdbInput<'_>) -> Result<()> {
    let count = input.length()?;
    let has_insert_index = input.length()? != 0;
    input.skip_lengths(has_insert_index.into())?;
    (0..count).try_for_each(|_| match input.skip_lengths(1).and_then(|()| input.length())? {
        0 | 3 => input.skip_strings(1),
        1 | 2 => input.skip(8),
        other => {
            Err(RdbProblem::Invalid(format!("an array's element has the unknown tag {other}")))
        }
    })
}

/// Returns their number.
fn skip_field_names(input: &mut RdbInput<'_>) -> Result<u64> {
    match input.length()? {
        0 => {
            let (stored, mut spare) = (input.string_header()?, Vec::new());
            CompactEncoding::Listpack
                .walk(input.content(stored, &mut spare)?, drop)
                .ok_or_else(|| RdbProblem::Invalid("a hash's field names are damaged".into()))
        }
        1 => input.length().and_then(|count| input.skip_strings(count).map(|()| count)),
        other => {
            Err(RdbProblem::Invalid(format!("a hash's field names have the unknown form {other}")))
        }
    }
}

/// A module's values each carry their type, so that they can be read without the module.
pub(super) fn skip_module_data(input: &mut RdbInput<'_>) -> Result<()> {
    loop {
        match input.length()? {
            0 => return Ok(()),
            1 | 2 => input.skip_lengths(1)?,
            3 => input.skip(4)?,
            4 => input.skip(8)?,
            5 => input.skip_strings(1)?,
            other => {
                return Err(RdbProblem::Invalid(format!(
                    "module data has the unknown tag {other}"
                )));
            }
        }
        input.settle_if_due();
    }
}

fn skip_stream(input: &mut RdbInput<'_>, value_type: u8) -> Result<()> {
    let mut has_nodes = false;
    distinct(input, |input, seen| {
        has_nodes = true;
        checked_string(input, "a stream's ID is not 16 bytes", |id| {
            (id.len() == 16).then(|| seen.add(id))
        })?;
        checked_string(input, "a stream's listpack is damaged", compact::check_stream_node)
    })?;
    let length = input.length()?;
    refuse_if(input, length > 0 && !has_nodes, "a stream has a length, but no entries");
    input.skip_lengths(if value_type >= 19 { 7 } else { 2 })?;
    members(input, |group| skip_consumer_group(group, value_type))?;
    if value_type >= 26 {
        input.skip_lengths(2)?;
        input.each(|producer| {
            producer.skip_strings(1)?;
            producer.each(|entry| entry.skip_strings(1).and_then(|()| entry.skip_lengths(2)))
        })?;
        input.skip_lengths(2)?;
    }
    Ok(())
}

fn skip_consumer_group(group: &mut RdbInput<'_>, value_type: u8) -> Result<()> {
    const TIME: u64 = 8;
    group.skip_lengths(if value_type >= 19 { 3 } else { 2 })?;
    // Each pending entry is listed by the group, and again by whoever has it.
    let (mut pending, mut held) = (Vec::<[u8; 16]>::new(), Vec::new());
    group.each(|entry| {
        pending.push(entry.array()?);
        entry.skip(TIME).and_then(|()| entry.skip_lengths(1))
    })?;
    let mut list =
        |input: &mut RdbInput<'_>| input.each(|entry| entry.array().map(|id| held.push(id)));
    members(group, |consumer| {
        consumer.skip(if value_type >= 21 { 2 * TIME } else { TIME })?;
        list(consumer)
    })?;
    if value_type >= 27 {
        list(group)?;
    }
    pending.sort_unstable();
    held.sort_unstable();
    held.dedup();
    refuse_if(group, pending != held, "a stream's pending entries are not those of its consumers");
    Ok(())
}
