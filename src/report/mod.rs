//! Findings, totals, what was not seen, and how they are printed.

pub(crate) mod ci;
mod code;
mod coverage;
mod finding;
mod hex;
mod json;
mod origin;
mod printer;
pub(crate) mod progress;
mod table;
pub(crate) mod terminal;
pub(crate) mod text;
mod totals;
pub(crate) mod units;
mod verdict;
pub(crate) mod wrap;

pub use code::Severity;
pub(crate) use code::{Code, CodeTable, SALVAGE, codes};
pub(crate) use coverage::{Coverage, Effect, Reason, reasons};
pub(crate) use finding::{Action, Evidence, Finding, Unreadable, Versions};
pub(crate) use hex::HexDump;
pub(crate) use json::write_stamp;
pub(crate) use origin::{Flow, Origin, Stored, source_name};
pub(crate) use printer::{Printer, ReportOptions};
pub(crate) use totals::{Status, Totals};
pub(crate) use verdict::{Assumption, Basis, Verdict};
