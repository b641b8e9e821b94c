//! The fields in which two payloads differ.

use std::collections::{HashMap, HashSet};

use crate::codec::json::{Object, Tree, push_path_key};
use crate::codec::payload::{Codec, Codecs};
use crate::commands::state::Contents;

pub(super) struct FieldChange {
    /// As jq would write it.
    pub path: String,
    /// The JSON before and after. `None` where that side lacks the field.
    pub values: [Option<Vec<u8>>; 2],
}

/// `None` unless both can be read. The members of a bulk count as the fields of one object.
pub(super) fn changes(
    sides: [&Contents<'_>; 2],
    codec: Codec,
    codecs: &Codecs,
) -> Option<Vec<FieldChange>> {
    let [before, after] = sides.map(|contents| view(contents, codec, codecs));
    let (before, after) = (before?, after?);
    let (before, after, mut changes) = (Tree::parse(&before)?, Tree::parse(&after)?, Vec::new());
    compare([Some(&before), Some(&after)], &mut String::new(), &mut changes);
    Some(changes)
}

fn view(contents: &Contents<'_>, codec: Codec, codecs: &Codecs) -> Option<Vec<u8>> {
    let mut json = Vec::new();
    let Some(members) = &contents.members else {
        return codecs.write_view(codec, contents.payload?, &mut json).map(|_| json);
    };
    let mut object = Object::new(&mut json);
    for member in members {
        let field = object.foreign_field(std::str::from_utf8(member.key).ok()?);
        codecs.write_view(codec, member.payload, field)?;
    }
    object.end();
    Some(json)
}

fn compare(sides: [Option<&Tree<'_>>; 2], path: &mut String, changes: &mut Vec<FieldChange>) {
    let parent = path.len();
    match sides {
        [Some(Tree::Object(before)), Some(Tree::Object(after))] => {
            let [old, new]: [HashMap<_, _>; 2] = [before, after]
                .map(|fields| fields.iter().map(|(name, value)| (name, value)).collect());
            let mut seen = HashSet::new();
            for (name, _) in before.iter().chain(after).filter(|(name, _)| seen.insert(name)) {
                push_path_key(path, name);
                compare([old.get(name).copied(), new.get(name).copied()], path, changes);
                path.truncate(parent);
            }
        }
        [Some(Tree::Array(before)), Some(Tree::Array(after))] => {
            for index in 0..before.len().max(after.len()) {
                path.push_str(&format!("[{index}]"));
                compare([before.get(index), after.get(index)], path, changes);
                path.truncate(parent);
            }
        }
        [before, after] if before == after => {}
        _ => {
            let json = |value: &Tree<'_>| {
                let mut json = Vec::new();
                value.write(&mut json);
                json
            };
            let path = if path.starts_with('.') { path.clone() } else { format!(".{path}") };
            changes.push(FieldChange { path, values: sides.map(|side| side.map(json)) });
        }
    }
}
