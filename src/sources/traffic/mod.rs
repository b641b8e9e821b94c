//! What the TCP connections of a capture carry, and the bytes that were extracted from one.
//!
//! [`capture`] and [`extracted`] hand each connection's ordered bytes to a [`connection`]. That
//! keeps them in an [`opening`] until their [`protocol`] shows, and then feeds a format's reader,
//! that of [`redis`], or a [`tunnel`] that decrypts them first.

mod capture;
pub(crate) mod codes;
mod connection;
pub(crate) mod extracted;
mod opening;
mod protocol;
mod proxy;
mod redis;
mod scene;
mod side;
mod tunnel;

pub(crate) use capture::{read, read_ring};
