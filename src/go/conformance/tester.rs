//! What lasts from one run of the program to the next.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use super::measures::Measures;
use super::process::Program;
use crate::codec::gocache::Id;
use crate::report::{Code, Severity};

/// Something that the program did wrong.
pub(super) struct Mistake {
    pub code: Code,
    /// The request that it concerns.
    pub id: Option<i64>,
    pub message: String,
}

/// Why a conversation did not reach its end.
pub(super) enum CutShort {
    /// The program broke it off. A mistake says how.
    ByProgram,
    /// The program gives no way to try this.
    Skipped(String),
    /// The test itself could not go on.
    Failed(std::io::Error),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct PutOutput {
    pub id: Id,
    pub size: u64,
}

pub(super) struct Tester {
    pub program: Program,
    pub timeout: Duration,
    pub most_in_flight: usize,
    /// The last output that the program accepted for each action.
    pub stored: HashMap<Vec<u8>, PutOutput>,
    /// Each action with an output that a later put has replaced.
    pub replaced: HashSet<(Vec<u8>, Id)>,
    /// Whether the program is being sent what go never sends, so that no mistake is an error.
    pub is_beyond_go: bool,
    pub measures: Measures,
    mistakes: Vec<Mistake>,
}

impl Tester {
    pub fn new(program: Program, timeout: Duration, most_in_flight: usize) -> Self {
        let (stored, replaced, is_beyond_go, measures, mistakes) = Default::default();
        Self {
            program,
            timeout,
            most_in_flight,
            stored,
            replaced,
            is_beyond_go,
            measures,
            mistakes,
        }
    }

    /// The mistakes since the last call.
    pub fn take_mistakes(&mut self) -> Vec<Mistake> {
        std::mem::take(&mut self.mistakes)
    }

    pub fn report(&mut self, code: Code, id: Option<i64>, message: impl Into<String>) {
        let code = if self.is_beyond_go { as_warning(code) } else { code };
        self.mistakes.push(Mistake { code, id, message: message.into() });
    }
}

/// The same code where go is not harmed.
pub(super) fn as_warning(code: Code) -> Code {
    Code { severity: Severity::Warning, ..code }
}
