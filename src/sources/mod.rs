//! Finds out what an input is, and turns it into records, findings and facts.

mod accesses;
pub(crate) mod archive;
pub(crate) mod audit;
mod causes;
pub(crate) mod codes;
mod containers;
pub(crate) mod detect;
pub(crate) mod go_cache;
pub(crate) mod go_remote;
pub(crate) mod landmarks;
mod listing;
pub(crate) mod one_record;
pub(crate) mod pasted;
mod reading;
mod search;
pub(crate) mod traffic;
pub(crate) mod unwrap;

pub(crate) use causes::is_file_damage;
pub(crate) use containers::{Container, input_kind, input_kinds};
pub(crate) use listing::{Input, Listing};
pub(crate) use reading::Reading;
