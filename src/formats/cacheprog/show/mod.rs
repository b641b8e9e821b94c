//! How messages and entries are shown and counted, and what the two have in common.

mod entry;
mod message;

use crate::codec::escape::printable_bytes;
use crate::codec::gocache::OutputName;
use crate::codec::redaction;
use crate::pipeline::describe::{Grouping, Notes};

fn count_name(name: &OutputName, size: u64, notes: &mut Notes<'_>) {
    let parts = [
        (Grouping::Package, &name.package),
        (Grouping::GoVersion, &name.go_version),
        (Grouping::Target, &name.target),
    ];
    for (grouping, part) in parts {
        part.as_ref().inspect(|part| notes.add_to_group(grouping, part.as_bytes(), size));
    }
}

fn visit_id(id: Option<&[u8]>, visit: &mut dyn FnMut(&[u8])) {
    if let Some(id) = id {
        visit(const_hex::encode(id).as_bytes());
    }
}

fn short_id(id: Option<&[u8]>) -> String {
    id.map_or(String::new(), |id| match redaction::is_on() {
        true => whole_id(id),
        false => const_hex::encode(&id[..id.len().min(6)]),
    })
}

fn whole_id(id: &[u8]) -> String {
    printable_bytes(const_hex::encode(id).as_bytes())
}
