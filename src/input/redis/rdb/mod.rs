//! The dumps of Redis, Valkey and Dragonfly, and the payload of `DUMP`.
//!
//! Written by hand, since no crate gives offsets, reads a pipe, or goes on after damage.

mod compact;
mod distinct;
mod header;
mod input;
mod payload;
mod reader;
mod resume;
mod values;
mod writer;

pub(crate) use distinct::SeenKeys;
pub(crate) use header::{
    DumpHeader, PREAMBLE_MARK_WITHIN, STREAM_MARK_LENGTH, has_end_mark, is_preamble, is_rdb,
};
pub(crate) use input::RdbProblem;
pub(crate) use payload::{DumpedValue, as_dump_payload, dumped_string, look_into};
pub(crate) use reader::{DumpContext, DumpEnd, DumpItem, RdbReader};
pub(crate) use resume::{AfterDump, DumpSurvey, Hole, has_keys, is_readable_name};
pub(crate) use writer::RdbWriter;
