//! CBOR (RFC 8949), as the Go library fxamacker/cbor takes it.

mod read;
mod write;

pub(super) use read::{check, view};
pub(super) use write::{Cbor, encode};
