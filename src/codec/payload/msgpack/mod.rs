//! MessagePack, as the Go library vmihailenco/msgpack takes it.

mod read;
mod write;

pub(super) use read::{check, view};
pub(super) use write::{Msgpack, encode};
