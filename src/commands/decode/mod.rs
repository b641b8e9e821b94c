//! `decode`: records as a table, as fields, as JSON or as bare payloads.

mod fields;
mod put_body;
mod run;
mod spreadsheet;
mod table;
mod verdicts;

pub(crate) use put_body::PutBody;
pub(crate) use run::{DecodeOptions, View, decode};
pub(crate) use table::RecordTable;

/// Output is handed on in pieces of this size.
pub(crate) const BATCH: usize = 256 * 1024;
