//! Which bytes of a protobuf message each of its fields takes, with its tag.

use std::collections::HashMap;

use prost_reflect::{FieldDescriptor, MessageDescriptor};

use super::named::view_named;
use super::numbered::{holds_message, push_value};
use super::wire::{WireField, fields};
use crate::codec::json::{Tree, push_path_key};
use crate::codec::payload::spans::{DEEPEST_SPAN, SpanList};

pub(in crate::codec::payload) fn list_spans(
    descriptor: Option<&MessageDescriptor>,
    message: &[u8],
    list: &mut SpanList,
) {
    list_fields(descriptor, (message, 0), DEEPEST_SPAN, list);
}

/// `message` starts `start` bytes into the payload.
fn list_fields(
    descriptor: Option<&MessageDescriptor>,
    (message, start): (&[u8], usize),
    depth_left: usize,
    list: &mut SpanList,
) {
    let all: Vec<_> = fields(message, 0, depth_left).map_while(Result::ok).collect();
    let (mut occurrences, mut seen) = (HashMap::<u32, usize>::new(), HashMap::<u32, usize>::new());
    all.iter().for_each(|field| *occurrences.entry(field.number).or_default() += 1);
    let parent = list.path.len();
    for field in &all {
        let index = *seen.entry(field.number).and_modify(|index| *index += 1).or_default();
        let range = start + field.whole.start..start + field.whole.end;
        if !list.wants(&range) {
            continue;
        }
        let known = descriptor.and_then(|descriptor| descriptor.get_field(field.number));
        let number = field.number.to_string();
        push_path_key(&mut list.path, known.as_ref().map_or(&number, |known| known.name()));
        if occurrences[&field.number] > 1 {
            list.path += &format!("[{index}]");
        }
        let kind = known.as_ref().map(FieldDescriptor::kind);
        // A well-known type, such as a Timestamp, reads best as one value.
        let inner = kind.as_ref().and_then(|kind| kind.as_message());
        let inner = inner.filter(|inner| inner.package_name() != "google.protobuf");
        if depth_left > 0 && (known.is_none() || inner.is_some()) && holds_message(message, field) {
            let content = (&message[field.content.clone()], start + field.content.start);
            list_fields(inner, content, depth_left - 1, list);
        } else {
            list.push(range, value_of(message, field, known.as_ref()));
        }
        list.path.truncate(parent);
    }
}

fn value_of(message: &[u8], field: &WireField, known: Option<&FieldDescriptor>) -> Vec<u8> {
    let (mut alone, mut json) = (Vec::new(), Vec::new());
    known
        .map(|known| view_named(known.parent_message(), &message[field.whole.clone()], &mut alone));
    match known.zip(Tree::parse(&alone).as_ref()).and_then(|(known, view)| view.get(known.name())) {
        Some(Tree::Array(elements)) if elements.len() == 1 => elements[0].write(&mut json),
        Some(value) => value.write(&mut json),
        None => push_value(&mut json, message, field, DEEPEST_SPAN),
    }
    json
}
