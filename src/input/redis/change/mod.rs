//! What a Redis command did to a key, in a log or on the wire.

mod action;
mod builtin;
mod collections;
mod command;
mod edit;
mod scripts;

pub(crate) use action::{Expiry, KeyAction, KeyChange, KeyChanges, WriteCondition};
pub(crate) use command::{Command, upper_name};
pub(crate) use edit::Edit;
