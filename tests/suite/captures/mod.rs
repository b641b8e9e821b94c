//! Packet captures.

mod reading;
