//! What the TCP connections of a capture carry, and those that tshark has extracted from one.
//!
//! [`capture`] and [`follow`] hand each connection's ordered bytes to a [`connection`]. That keeps
//! them in an [`opening`] until their [`protocol`] shows, and then feeds a format's reader, or
//! that of [`redis`].

mod capture;
pub(crate) mod codes;
mod connection;
mod follow;
mod opening;
mod protocol;
mod proxy;
mod redis;
mod scene;
mod side;

pub(crate) use capture::{read, read_ring};
pub(crate) use follow::read as read_follow;
