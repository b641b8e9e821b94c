//! Finds records inside any bytes. What differs by format is in each format's `carve.rs`.

mod candidate;
mod collect;
mod search;

pub(crate) use candidate::{Candidate, Carver, Examined, Found, LongRecord, USUAL_SIZE};
pub(crate) use collect::{CarveOptions, carve};
pub(crate) use search::LOOKBEHIND;

use self::search::Search;
use crate::input::Window;

use crate::inspect::{Outcome, Run, SourceKind};
use crate::report::Origin;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Confidence {
    /// It parses, as random bytes sometimes do.
    Low,
    /// Its header is unlikely to be chance.
    Medium,
    /// Its content or a neighbour confirms it.
    High,
}

impl Confidence {
    pub fn name(self) -> &'static str {
        match self {
            Self::Low => "low",
            Self::Medium => "medium",
            Self::High => "high",
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Carving {
    pub least: Confidence,
    pub is_nested: bool,
}

/// Reads a window of which nothing is expected between the records.
pub(crate) fn search(
    run: &mut Run<'_>,
    source: &str,
    window: &mut Window,
    carving: Carving,
) -> Outcome {
    run.begin(source, SourceKind::Stream)?;
    let mut search = Search::new(carving, run.settings.format);
    run.drive(window, |run, bytes, offset, tail| {
        search.scan(bytes, Origin::of(source).at(offset, 0), tail, run)
    })
}
