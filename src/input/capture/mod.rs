//! Packet captures, from the file's blocks to the ordered bytes of each TCP connection.
//!
//! [`file`] finds the packets, [`network`] the TCP segment in each, and [`tcp`] puts the segments
//! in order for a [`listener`]. [`tls`] can decrypt them. Nothing here knows what a connection
//! carries.

pub(crate) mod block;
mod connection;
pub(crate) mod file;
mod fragments;
mod half;
pub(crate) mod layers;
mod link;
pub(crate) mod listener;
mod nat;
pub(crate) mod network;
mod pcap;
mod pcapng;
pub(crate) mod ring;
pub(crate) mod segment;
pub(crate) mod tcp;
pub(crate) mod tls;
