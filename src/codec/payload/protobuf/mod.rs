//! Protobuf, as Go's `proto.Unmarshal` takes it. Fields go by number, or by name with a descriptor.

mod check;
mod edit;
mod named;
mod numbered;
mod spans;
mod wire;

pub(super) use check::check;
pub(super) use edit::set;
pub(super) use named::{encode_named, view_named};
pub(super) use numbered::{encode, is_likely, is_numbered, view};
pub(super) use spans::list_spans;
