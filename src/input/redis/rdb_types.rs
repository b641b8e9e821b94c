//! Steps over the values of a dump that are not strings.

use super::rdb_input::{RdbInput, RdbProblem, Result};

/// Redis and Valkey give different meanings to some numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Redis,
    Valkey,
}

/// Whether [`skip_value`] knows this type.
pub(super) fn is_known(value_type: u8, dialect: Dialect) -> bool {
    let last = if dialect == Dialect::Redis { 27 } else { 22 };
    value_type <= last && !matches!(value_type, 6 | 8)
}

pub(super) fn skip_value(input: &mut RdbInput<'_>, value_type: u8, dialect: Dialect) -> Result<()> {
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
        // Hashes whose fields expire.
        22 if dialect == Dialect::Valkey => {
            input.each(|input| input.skip_strings(2).and_then(|()| input.skip(8)))
        }
        22 => input.each(|input| length_and_strings(input, 2)),
        24 => input.skip(8).and_then(|()| input.each(|input| length_and_strings(input, 2))),
        25 => input.skip(8).and_then(|()| input.skip_strings(1)),
        // The compact encodings are one string each.
        _ => input.skip_strings(1),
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
