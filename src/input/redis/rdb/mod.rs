//! Redis and Valkey dumps, and the payload of `DUMP`.

mod header;
mod input;
mod payload;
mod reader;
mod values;

pub(crate) use header::{PREAMBLE_MARK_WITHIN, has_end_mark, is_preamble, is_rdb};
pub(crate) use input::RdbProblem;
pub(crate) use payload::{DumpedValue, as_dump_payload, dumped_string, look_into};
pub(crate) use reader::{Item, RdbReader};
