//! Inspects, repairs and replays cache data.
//!
//! - [`codec`] decodes and encodes CASC frames, LoomCache messages, CAS payloads and Go's
//!   cacheprog protocol.
//! - [`Reader`] turns any input, damaged or not, into records and findings.
//! - [`engine`] is a cache that follows the same designs, with the stores under it.

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod audit;
mod carve;
mod catalogue;
#[doc(hidden)]
pub mod cli;
pub mod codec;
mod cores;
mod encode;
pub mod engine;
mod filter;
mod formats;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzzing;
mod go;
mod input;
mod inspect;
mod output;
mod profile;
mod repair;
mod replay;
mod report;
mod scan;
mod show;
mod split;
mod stats;
mod store;
mod traffic;
mod validate;

pub use inspect::reader::{Decoded, Event, Finding, Place, Reader, Record};
pub use report::Severity;
