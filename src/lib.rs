//! Inspects, repairs and replays cache data.
//!
//! - [`codec`] decodes and encodes CASC frames, LoomCache messages, CAS payloads and Go's
//!   cacheprog protocol. With `default-features = false`, the crate is this module alone.
//! - [`Reader`] turns any input, damaged or not, into records and findings, and validates,
//!   repairs, carves or replays it. [`StoreReader`] lists a store, and reads a key's history.
//! - [`engine`] is a cache that follows the same designs, with the stores under it. The feature
//!   `engine` builds it without the command line.

#![deny(unsafe_code)]
#![warn(missing_docs, clippy::missing_errors_doc)]
// The codecs and the engine have helpers that only the toolkit calls.
#![cfg_attr(not(feature = "toolkit"), allow(dead_code, unused_imports, unused_macros))]

pub mod codec;

// Each folder imports only those before it: see docs/architecture.md.
cfg_if::cfg_if! {
    if #[cfg(feature = "engine")] {
        mod os;

        mod input;

        mod report;

        pub mod engine;
    }
}

cfg_if::cfg_if! {
    if #[cfg(feature = "toolkit")] {
        mod pipeline;

        mod formats;

        mod sources;

        mod go;

        mod commands;

        mod api;

        #[doc(hidden)]
        pub mod cli;

        #[cfg(any(fuzzing, test))]
        #[doc(hidden)]
        pub mod fuzzing;

        pub use api::{
            Entry, Event, Finding, History, HistoryEvent, ListedEntry, Place, Reader, Record, Repaired,
            StoreReader, Summary,
        };
        pub use pipeline::Decoded;
        pub use pipeline::carving::Confidence;
        pub use report::{Action, Basis, Severity, Verdict};
    }
}
