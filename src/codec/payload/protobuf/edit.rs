//! Changes one field of a message. Only the lengths of the messages around it change with it.

use std::ops::Range;

use prost_reflect::{FieldDescriptor, Kind, MessageDescriptor};

use super::wire::{
    DELIMITED, GROUP, WireField, WireValue, fields, is_packed, skip_number, varint, wire_type_of,
};
use super::{named, numbered};
use crate::codec::json::Tree;
use crate::codec::payload::path::PathStep;

type Edited = Result<Vec<u8>, String>;

/// Groups nest no deeper than this in a message that is edited.
const DEEPEST_GROUPS: usize = 128;

/// `message`, with `new` at the end of `steps`. A step that is a number needs no descriptor.
pub(crate) fn set(
    descriptor: Option<&MessageDescriptor>,
    message: &[u8],
    steps: &[PathStep],
    new: &Tree<'_>,
) -> Edited {
    if let Some(descriptor) = descriptor
        && let Some(hidden) = hidden_step(descriptor, steps.first())
    {
        return MessageEdit::of(message, new)?.field(Some(descriptor), &hidden, steps);
    }
    match (steps.split_first(), descriptor) {
        (Some((step, later)), _) => MessageEdit::of(message, new)?.field(descriptor, step, later),
        (None, Some(descriptor)) => named::encode_named(descriptor, new),
        (None, None) => {
            let mut out = Vec::new();
            numbered::encode(new, &mut out).map(|()| out)
        }
    }
}

/// The field that the view leaves out on the way into a `Struct`, which it shows as plain JSON.
fn hidden_step(descriptor: &MessageDescriptor, next: Option<&PathStep>) -> Option<PathStep> {
    let name = match (descriptor.full_name().strip_prefix("google.protobuf.")?, next?) {
        ("Struct", _) => "fields",
        ("ListValue", _) => "values",
        ("Value", PathStep::Field(_)) => "struct_value",
        ("Value", PathStep::Element(_)) => "list_value",
        _ => return None,
    };
    Some(PathStep::Field(name.into()))
}

struct MessageEdit<'a> {
    message: &'a [u8],
    fields: Vec<WireField>,
    new: &'a Tree<'a>,
}

impl<'a> MessageEdit<'a> {
    fn of(message: &'a [u8], new: &'a Tree<'a>) -> Result<Self, String> {
        let fields = fields(message, 0, DEEPEST_GROUPS).collect::<Result<_, _>>();
        Ok(Self { message, fields: fields.map_err(|_| "a string or bytes have no fields")?, new })
    }

    fn field(
        mut self,
        descriptor: Option<&MessageDescriptor>,
        step: &PathStep,
        later: &[PathStep],
    ) -> Edited {
        let PathStep::Field(name) = step else {
            return Err(format!("there is no {step} in a message"));
        };
        let (number, known) = match (numbered::number_of(name), descriptor) {
            (Err(_), Some(descriptor)) => {
                let known = descriptor.get_field_by_name(name);
                let known = known.or_else(|| descriptor.get_field_by_json_name(name));
                let names = descriptor.fields().map(|field| field.name().to_owned());
                known
                    .map(|known| (known.number(), Some(known)))
                    .ok_or_else(|| step.not_among(names))?
            }
            (number, _) => (number?, None),
        };
        if known.is_none() && self.fields.iter().all(|field| field.number != number) {
            return Err(step.not_among(self.fields.iter().map(|field| field.number.to_string())));
        }
        // To Go, an occurrence with another wire type is an unknown field.
        let fits = |wire_type| {
            known.as_ref().is_none_or(|k| wire_type == wire_type_of(k) || is_packed(k, wire_type))
        };
        self.fields.retain(|field| field.number == number && fits(field.wire_type));
        match known {
            Some(known) => self.named_field(&known, later),
            None => self.numbered_field(number, later),
        }
    }

    fn numbered_field(&self, number: u32, steps: &[PathStep]) -> Edited {
        let (old, steps) = match (steps.split_first(), &self.fields[..]) {
            (Some((step @ PathStep::Element(_), later)), all) => {
                (&all[step.index_among(all.len())?], later)
            }
            (_, [only]) if !(steps.is_empty() && matches!(self.new, Tree::Array(_))) => {
                (only, steps)
            }
            (Some((step, _)), all) => return step.index_among(all.len()).map(|_| Vec::new()),
            (None, _) => {
                let mut repeats = Vec::new();
                numbered::push_field(&mut repeats, number, self.new)?;
                return Ok(self.replace_all(&repeats));
            }
        };
        let content = &self.message[old.content.clone()];
        let value = match (steps.first(), old.wire_type) {
            (None, wire_type) => numbered::to_wire(self.new, Some(wire_type))?,
            (_, DELIMITED | GROUP) => WireValue::Delimited(set(None, content, steps, self.new)?),
            (Some(step), _) => return Err(step.not_in_scalar()),
        };
        match value {
            WireValue::Delimited(bytes) if old.wire_type == GROUP => {
                Ok(self.replace(old, &WireValue::Group(bytes)))
            }
            // The reader would take it for an unknown field, and lose the value in silence.
            _ if value.wire_type() != old.wire_type => {
                Err(format!("the value does not fit wire type {} of field {number}", old.wire_type))
            }
            _ => Ok(self.replace(old, &value)),
        }
    }

    fn named_field(&self, known: &FieldDescriptor, steps: &[PathStep]) -> Edited {
        let is_json_value = known.kind().as_message().is_some_and(|m| m.name() == "Value");
        match steps.split_first() {
            None if *self.new == Tree::Null && !is_json_value => Ok(self.replace_all(&[])),
            None if known.is_list() || known.is_map() => {
                let alone = Tree::Object(vec![(known.name().into(), self.new.clone())]);
                Ok(self.replace_all(&named::encode_named(known.parent_message(), &alone)?))
            }
            Some((step, later)) if known.is_list() => self.element(known, step, later),
            Some((step, later)) if known.is_map() => self.entry(known, step, later),
            // Occurrences of a message are merged, so a whole new one must be alone.
            None if self.fields.len() > 1 && known.kind().as_message().is_some() => {
                let mut alone = Vec::new();
                named::to_wire(known, self.new)?.push_field(&mut alone, known.number());
                Ok(self.replace_all(&alone))
            }
            _ => self.occurrence(known, self.fields.last(), steps),
        }
    }

    /// A field at its default is not on the wire, and is added at the end.
    fn occurrence(
        &self,
        known: &FieldDescriptor,
        old: Option<&WireField>,
        steps: &[PathStep],
    ) -> Edited {
        let value = match (steps.first(), known.kind()) {
            (None, _) => named::to_wire(known, self.new)?,
            (_, Kind::Message(inner)) => {
                let content = old.map_or(&[][..], |old| &self.message[old.content.clone()]);
                let edited = set(Some(&inner), content, steps, self.new)?;
                if known.is_group() {
                    WireValue::Group(edited)
                } else {
                    WireValue::Delimited(edited)
                }
            }
            (Some(step), _) => return Err(step.not_in_scalar()),
        };
        Ok(old.map(|old| self.replace(old, &value)).unwrap_or_else(|| {
            let mut out = self.message.to_vec();
            value.push_field(&mut out, known.number());
            out
        }))
    }

    fn element(&self, known: &FieldDescriptor, step: &PathStep, later: &[PathStep]) -> Edited {
        // Each element's occurrence, and its place if it is in a packed run.
        let mut elements: Vec<(&WireField, Option<Range<usize>>)> = Vec::new();
        for field in &self.fields {
            if !is_packed(known, field.wire_type) {
                elements.push((field, None));
                continue;
            }
            let (run, mut at) = (&self.message[..field.content.end], field.content.start);
            while at < run.len() {
                let start = at;
                at = skip_number(run, start, wire_type_of(known))?;
                elements.push((field, Some(start..at)));
            }
        }
        match (elements.swap_remove(step.index_among(elements.len())?), later.first()) {
            ((old, None), _) => self.occurrence(known, Some(old), later),
            (_, Some(step)) => Err(step.not_in_scalar()),
            ((old, Some(place)), None) => {
                let mut run = self.message[old.content.start..place.start].to_vec();
                named::to_wire(known, self.new)?.push_value(&mut run, place.len());
                run.extend_from_slice(&self.message[place.end..old.content.end]);
                Ok(self.replace(old, &WireValue::Delimited(run)))
            }
        }
    }

    /// A map is a repeated message of a key and a value, in which the last of a key counts.
    fn entry(&self, known: &FieldDescriptor, step: &PathStep, later: &[PathStep]) -> Edited {
        let Kind::Message(entry) = known.kind() else { unreachable!("a map has entries") };
        let name = match step {
            PathStep::Field(name) => name.clone(),
            PathStep::Element(number) => number.to_string(),
        };
        let key = named::to_wire(&entry.map_entry_key_field(), &Tree::String(name.into()))?;
        let old = self.fields.iter().rfind(|old| has_key(&self.message[old.content.clone()], &key));
        let old = old.ok_or_else(|| format!("there is no {step} in the map {}", known.name()))?;
        let steps = [&[PathStep::Field("value".into())], later].concat();
        self.occurrence(known, Some(old), &steps)
    }

    fn replace(&self, old: &WireField, value: &WireValue) -> Vec<u8> {
        let mut out = self.message[..old.whole.start].to_vec();
        value.push_in_place_of(&mut out, self.message, old);
        out.extend_from_slice(&self.message[old.whole.end..]);
        out
    }

    /// Puts `encoded` where the field's first occurrence is, and drops the others.
    fn replace_all(&self, encoded: &[u8]) -> Vec<u8> {
        let mut copied = self.fields.first().map_or(self.message.len(), |first| first.whole.start);
        let mut out = [&self.message[..copied], encoded].concat();
        for old in &self.fields {
            out.extend_from_slice(&self.message[copied..old.whole.start]);
            copied = old.whole.end;
        }
        out.extend_from_slice(&self.message[copied..]);
        out
    }
}

fn has_key(entry: &[u8], key: &WireValue) -> bool {
    let found = fields(entry, 0, 0).flatten().filter(|field| field.number == 1).last();
    let content = found.map_or(&[][..], |field| &entry[field.content.clone()]);
    // A key that is left out is empty or zero.
    let is_fixed =
        |bits: &[u8]| content == bits || content.is_empty() && bits.iter().all(|&b| b == 0);
    match key {
        WireValue::Varint(number) => varint(content, 0).map_or(0, |(found, _)| found) == *number,
        WireValue::Fixed64(bits) => is_fixed(&bits.to_le_bytes()),
        WireValue::Fixed32(bits) => is_fixed(&bits.to_le_bytes()),
        WireValue::Delimited(bytes) | WireValue::Group(bytes) => content == bytes,
    }
}
