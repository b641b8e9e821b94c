//! Inspects, repairs and replays cache data.
//!
//! - [`codec`] decodes and encodes CASC frames, LoomCache messages, CAS payloads and Go's
//!   cacheprog protocol. With `default-features = false`, the crate is this module alone.
//! - [`Reader`] turns any input, damaged or not, into records and findings, validates it, or
//!   replays it into a store.
//! - [`engine`] is a cache that follows the same designs, with the stores under it.

#![deny(unsafe_code)]
#![warn(missing_docs)]
// The codecs have helpers that only the toolkit calls.
#![cfg_attr(not(feature = "toolkit"), allow(dead_code, unused_imports))]

pub mod codec;

#[cfg(feature = "toolkit")]
mod api;
#[cfg(feature = "toolkit")]
mod audit;
#[cfg(feature = "toolkit")]
mod carve;
#[cfg(feature = "toolkit")]
mod catalogue;
#[cfg(feature = "toolkit")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "toolkit")]
mod cores;
#[cfg(feature = "toolkit")]
mod diff;
#[cfg(feature = "toolkit")]
mod encode;
#[cfg(feature = "toolkit")]
pub mod engine;
#[cfg(feature = "toolkit")]
mod explain;
#[cfg(feature = "toolkit")]
mod filter;
#[cfg(feature = "toolkit")]
mod formats;
#[cfg(all(feature = "toolkit", any(fuzzing, test)))]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(feature = "toolkit")]
mod go;
#[cfg(feature = "toolkit")]
mod input;
#[cfg(feature = "toolkit")]
mod inspect;
#[cfg(feature = "toolkit")]
mod output;
#[cfg(feature = "toolkit")]
mod profile;
#[cfg(feature = "toolkit")]
mod repair;
#[cfg(feature = "toolkit")]
mod replay;
#[cfg(feature = "toolkit")]
mod report;
#[cfg(feature = "toolkit")]
mod scan;
#[cfg(feature = "toolkit")]
mod show;
#[cfg(feature = "toolkit")]
mod split;
#[cfg(feature = "toolkit")]
mod state;
#[cfg(feature = "toolkit")]
mod stats;
#[cfg(feature = "toolkit")]
mod store;
#[cfg(feature = "toolkit")]
mod sync;
#[cfg(feature = "toolkit")]
mod traffic;
#[cfg(feature = "toolkit")]
mod validate;

#[cfg(feature = "toolkit")]
pub use api::{Decoded, Event, Finding, Place, Reader, Record, Summary};
#[cfg(feature = "toolkit")]
pub use report::Severity;
