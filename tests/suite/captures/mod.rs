//! Packet captures.

mod extracted;
mod reading;
mod redis;
mod tls;
mod wrappings;
