//! The IDs and names that messages and entries have in common.

use crate::codec::gocache::OutputName;
use crate::pipeline::describe::{Grouping, Notes};

pub(super) fn count_name(name: &OutputName, size: u64, notes: &mut Notes<'_>) {
    let parts = [
        (Grouping::Package, &name.package),
        (Grouping::GoVersion, &name.go_version),
        (Grouping::Target, &name.target),
    ];
    for (grouping, part) in parts {
        part.as_ref().inspect(|part| notes.add_to_group(grouping, part.as_bytes(), size));
    }
}

pub(super) fn visit_id(id: Option<&[u8]>, visit: &mut dyn FnMut(&[u8])) {
    if let Some(id) = id {
        visit(const_hex::encode(id).as_bytes());
    }
}

pub(super) fn short_id(id: Option<&[u8]>) -> String {
    id.map_or(String::new(), |id| const_hex::encode(&id[..id.len().min(6)]))
}
