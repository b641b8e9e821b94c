//! Finds what Go's `proto.Unmarshal` rejects.
//!
//! It takes more than the JSON mapping of protobuf can show: an `Any` of an unknown type, a
//! `Timestamp` out of range, and a field whose wire type has changed, which it keeps as unknown.

use std::ops::Range;

use prost_reflect::{FieldDescriptor, Kind, MessageDescriptor, Syntax};

use super::wire::{fields, is_packed, skip_number, wire_type_of};
use crate::codec::payload::error::{PayloadError, Result, deeper, malformed};

pub(crate) fn check(message: Option<&MessageDescriptor>, bytes: &[u8], depth: usize) -> Result<()> {
    match message {
        Some(message) => check_message(message, bytes, 0..bytes.len(), depth)?.map_or(Ok(()), Err),
        None => fields(bytes, 0, deeper(depth)?).try_for_each(|field| field.map(drop)),
    }
}

/// Returns the complaint about a required field that is missing. It is no error yet, as a later
/// occurrence of the same message is merged into this one and may bring it.
fn check_message(
    message: &MessageDescriptor,
    bytes: &[u8],
    place: Range<usize>,
    depth_left: usize,
) -> Result<Option<PayloadError>> {
    let (bytes, depth_left) = (&bytes[..place.end], deeper(depth_left)?);
    // Fields that share a bit can hide a missing one, but never invent one.
    let bit = |number: u32| 1u128 << (number % 128);
    let (mut seen, mut repeated, mut missing) = (0, 0, None);
    for field in fields(bytes, place.start, depth_left) {
        let field = field?;
        let Some(known) = message.get_field(field.number) else { continue };
        if is_packed(&known, field.wire_type) {
            let (run, mut at) = (&bytes[..field.content.end], field.content.start);
            while at < run.len() {
                at = skip_number(run, at, wire_type_of(&known))?;
            }
        } else if field.wire_type == wire_type_of(&known) {
            let complaint = check_value(&known, bytes, field.content, depth_left)?;
            // A later member of a oneof, or entry of a map, may replace this one.
            if missing.is_none() && !known.is_map() && known.containing_oneof().is_none() {
                missing = complaint.map(|complaint| (field.number, complaint));
            }
            repeated |= if known.is_list() { 0 } else { seen & bit(field.number) };
            seen |= bit(field.number);
        }
    }
    if message.parent_file().syntax() != Syntax::Proto3
        && let Some(field) =
            message.fields().find(|field| field.is_required() && seen & bit(field.number()) == 0)
    {
        let complaint = format_args!("the required field {} is missing", field.full_name());
        return Ok(malformed::<()>(place.start, complaint).err());
    }
    Ok(missing.filter(|(number, _)| repeated & bit(*number) == 0).map(|(_, complaint)| complaint))
}

fn check_value(
    field: &FieldDescriptor,
    bytes: &[u8],
    place: Range<usize>,
    depth_left: usize,
) -> Result<Option<PayloadError>> {
    match field.kind() {
        Kind::Message(inner) => check_message(&inner, bytes, place, depth_left),
        Kind::String => match std::str::from_utf8(&bytes[place.clone()]) {
            Err(error) if field.parent_file().syntax() == Syntax::Proto3 => malformed(
                place.start + error.valid_up_to(),
                format_args!("the string {} is not UTF-8", field.full_name()),
            ),
            _ => Ok(None),
        },
        _ => Ok(None),
    }
}
