//! Packet captures.

mod reading;
mod redis;
mod wrappings;
