//! Inspects, repairs and replays cache data.
//!
//! - [`codec`] decodes and encodes CASC frames, LoomCache messages, CAS payloads and Go's
//!   cacheprog protocol.
//! - [`Reader`] turns any input, damaged or not, into records and findings.
//! - [`engine`] is a cache that follows the same designs, with the stores under it.

#![deny(unsafe_code)]
#![warn(missing_docs)]

#[doc(hidden)]
pub mod cli;
pub mod codec;
pub mod engine;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzzing;
mod inspect;
mod replay;
mod serve;
mod source;

pub use inspect::Severity;
pub use inspect::reader::{Decoded, Event, Finding, Place, Reader, Record};
