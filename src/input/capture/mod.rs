//! Packet captures, from the file's blocks to the ordered bytes of each TCP connection.

mod connection;
pub(crate) mod file;
mod half;
pub(crate) mod network;
pub(crate) mod tcp;
