//! The fields in which the views of two payloads differ.

use std::collections::{HashMap, HashSet};

use crate::codec::json::{Tree, push_path_key};
use crate::codec::redaction;

#[derive(Clone, Debug)]
pub(crate) struct FieldChange {
    /// As jq would write it.
    pub path: String,
    /// The JSON before and after, as it may be printed. `None` where that side lacks the field.
    pub values: [Option<Vec<u8>>; 2],
}

/// `None` unless both views are JSON.
pub(crate) fn field_changes(before: &[u8], after: &[u8]) -> Option<Vec<FieldChange>> {
    let (before, after, mut changes) = (Tree::parse(before)?, Tree::parse(after)?, Vec::new());
    compare([Some(&before), Some(&after)], &mut String::new(), &mut changes);
    Some(changes)
}

/// The whole value is `.`, and its first element `.[0]`.
pub(super) fn rooted(path: &str) -> String {
    if path.starts_with('.') { path.into() } else { format!(".{path}") }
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
                if redaction::is_on() {
                    format!("\"{}\"", redaction::hash(&json)).into()
                } else {
                    json
                }
            };
            changes
                .push(FieldChange { path: rooted(path), values: sides.map(|side| side.map(json)) });
        }
    }
}
