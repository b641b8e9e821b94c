//! Steps over the values of a dump that are not strings.

use hashbrown::HashMap;

use super::header::Header;
use super::input::{RdbInput, RdbProblem, Result};
use crate::input::redis::memory::Structure;

/// The number of fields in each of a dump's hash templates.
pub(super) type Templates = HashMap<u64, u64>;

const KEYDB_CRON: u8 = 64;

/// Whether [`skip_value`] knows this type.
pub(super) fn is_known(value_type: u8, header: Header) -> bool {
    match value_type {
        // A module's value of Redis 4.0's release candidates cannot be read without the module.
        6 | 8 => false,
        0..=23 => true,
        24..=36 | KEYDB_CRON => !header.is_valkey,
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

pub(super) fn skip_value(
    input: &mut RdbInput<'_>,
    value_type: u8,
    header: Header,
    templates: &Templates,
) -> Result<()> {
    let length_and_strings =
        |input: &mut RdbInput<'_>, count| input.length().and_then(|_| input.skip_strings(count));
    match value_type {
        // A list, a set, or a list of ziplists.
        1 | 2 | 14 => input.each(|input| input.skip_strings(1)),
        // A sorted set with scores as text, where lengths from 253 stand for NaN and infinities.
        3 => input.each(|input| {
            input.skip_strings(1)?;
            let length = input.byte()?;
            input.skip(if length < 253 { length.into() } else { 0 })
        }),
        4 => input.each(|input| input.skip_strings(2)),
        5 => input.each(|input| input.skip_strings(1).and_then(|()| input.skip(8))),
        7 => input.length().and_then(|_| skip_module_data(input)),
        15 | 19 | 21 | 26 | 27 => skip_stream(input, value_type),
        18 => input.each(|input| length_and_strings(input, 1)),
        // Valkey's hash whose fields expire, and its hash of paths.
        22 if header.is_valkey => {
            input.each(|input| input.skip_strings(2).and_then(|()| input.skip(8)))
        }
        23 if header.is_valkey => input.each(|path| {
            path.skip_strings(1).and_then(|()| path.each(|field| field.skip_strings(2)))
        }),
        // Redis's hashes whose fields expire, and its sets whose members do.
        22 => input.each(|input| length_and_strings(input, 2)),
        24 => input.skip(8).and_then(|()| input.each(|input| length_and_strings(input, 2))),
        35 => input.skip(8).and_then(|()| input.each(|input| length_and_strings(input, 1))),
        25 | 34 => input.skip(8).and_then(|()| input.skip_strings(1)),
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
        // The compact encodings are one string each.
        _ => input.skip_strings(1),
    }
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
            count_listpack(input.content(stored, &mut spare)?)
                .ok_or_else(|| RdbProblem::Invalid("a hash's field names are damaged".into()))
        }
        1 => input.length().and_then(|count| input.skip_strings(count).map(|()| count)),
        other => {
            Err(RdbProblem::Invalid(format!("a hash's field names have the unknown form {other}")))
        }
    }
}

/// Walks the elements, since a listpack's header counts only up to 65,534.
fn count_listpack(listpack: &[u8]) -> Option<u64> {
    let (mut rest, mut count) = (listpack.get(6..)?, 0);
    loop {
        let size = match *rest {
            [0xff] => return Some(count),
            [0..0x80, ..] => 1,
            [first @ 0x80..0xc0, ..] => 1 + usize::from(first & 0x3f),
            [0xc0..0xe0, ..] => 2,
            [first @ 0xe0..=0xef, low, ..] => {
                2 + usize::from(u16::from_be_bytes([first & 15, low]))
            }
            [0xf0, a, b, c, d, ..] => (u32::from_le_bytes([a, b, c, d]) as usize).checked_add(5)?,
            [first @ 0xf1..=0xf4, ..] => [3, 4, 5, 9][usize::from(first - 0xf1)],
            _ => return None,
        };
        // Each element ends with its size, at seven bits a byte.
        let size_bytes = 1 + [128, 16_383, 2_097_151, 268_435_455].partition_point(|&n| n <= size);
        rest = rest.get(size..)?.get(size_bytes..)?;
        count += 1;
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
    const ID: u64 = 16;
    const TIME: u64 = 8;
    input.each(|input| input.skip_strings(2))?;
    input.skip_lengths(if value_type >= 19 { 8 } else { 3 })?;
    input.each(|group| {
        group.skip_strings(1)?;
        group.skip_lengths(if value_type >= 19 { 3 } else { 2 })?;
        group.each(|pending| pending.skip(ID + TIME).and_then(|()| pending.skip_lengths(1)))?;
        group.each(|consumer| {
            consumer.skip_strings(1)?;
            consumer.skip(if value_type >= 21 { 2 * TIME } else { TIME })?;
            consumer.each(|pending| pending.skip(ID))
        })?;
        if value_type >= 27 { group.each(|refused| refused.skip(ID)) } else { Ok(()) }
    })?;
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
