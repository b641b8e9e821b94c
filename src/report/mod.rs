//! Findings, totals, what was not seen, and how they are printed.

mod code;
mod coverage;
mod verdict;

pub use code::Severity;
pub(crate) use code::{Code, CodeTable, SALVAGE, codes};
pub(crate) use coverage::{Coverage, Effect, Reason, reasons};
pub(crate) use verdict::Assumption;
pub use verdict::{Basis, Verdict};

// The engine needs only the words above.
cfg_if::cfg_if! {
    if #[cfg(feature = "toolkit")] {
        mod cause;
        pub(crate) mod ci;
        mod finding;
        mod hex;
        mod json;
        mod origin;
        mod printer;
        mod problem;
        pub(crate) mod progress;
        mod table;
        pub(crate) mod terminal;
        pub(crate) mod text;
        mod totals;
        pub(crate) mod units;
        pub(crate) mod wrap;

        pub use finding::Action;
        pub(crate) use finding::{Evidence, Finding, Unreadable, Versions};
        pub(crate) use hex::HexDump;
        pub(crate) use json::write_stamp;
        pub(crate) use origin::{Flow, Origin, Stored, source_name};
        pub(crate) use printer::{Printer, ReportOptions};
        pub(crate) use problem::{Cure, Problem, ProblemDetail, Urgency};
        pub(crate) use totals::{Status, Totals};
    }
}
