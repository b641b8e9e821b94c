//! Stands in for the go command, and checks every answer of a cache program.

pub(crate) mod codes;
mod conversation;
mod judge;
mod measures;
mod process;
pub(crate) mod suite;
mod transcript;

use std::collections::HashMap;
use std::time::Duration;

pub(crate) use self::measures::Measures;
pub(crate) use self::process::Program;
pub(crate) use self::transcript::Player;
use crate::codec::gocache::Id;

/// A kind of mistake.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Code {
    Handshake,
    Protocol,
    Id,
    Timeout,
    Exit,
    Close,
    Lost,
    Status,
    PutRefused,
    GetRefused,
    NotRefused,
    Miss,
    FalseHit,
    OutputId,
    Size,
    Time,
    DiskPath,
    Content,
    Extension,
    Mode,
    Held,
}

impl Code {
    /// The stable name, and what the mistake does to a user of go.
    fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::Handshake => ("exec.handshake", "go waits for ever, or stops"),
            Self::Protocol => ("exec.protocol", "go stops; logs belong on standard error"),
            Self::Id => ("exec.id", "go stops"),
            Self::Timeout => ("exec.timeout", "go waits for ever"),
            Self::Exit => ("exec.exit", "go stops"),
            Self::Close => ("exec.close", "go can hang at the end of a build"),
            Self::Lost => ("exec.lost", "work that was accepted is lost"),
            Self::Status => ("exec.status", "go does not look at it, but a wrapper may"),
            Self::PutRefused => ("exec.put_refused", "the build can fail"),
            Self::GetRefused => ("exec.get_refused", "go takes it for a miss"),
            Self::NotRefused => ("exec.not_refused", "a later go may take it for success"),
            Self::Miss => ("exec.miss", "go does the work again, and some steps fail"),
            Self::FalseHit => ("exec.false_hit", "go uses another action's output"),
            Self::OutputId => ("exec.output_id", "go uses the wrong output"),
            Self::Size => ("exec.size", "a cut file reaches the linker, in every later build"),
            Self::Time => ("exec.time", "`go clean -testcache` does nothing"),
            Self::DiskPath => ("exec.disk_path", "go cannot open the output"),
            Self::Content => ("exec.content", "go can build a wrong program without a word"),
            Self::Extension => ("exec.extension", "tools mistake the file's type, and cgo fails"),
            Self::Mode => ("exec.mode", "a cached program fails with `permission denied`"),
            Self::Held => ("exec.held", "a running build fails with `cannot open file`"),
        }
    }

    pub fn name(self) -> &'static str {
        self.describe().0
    }

    pub fn consequence(self) -> &'static str {
        self.describe().1
    }

    pub fn is_error(self) -> bool {
        !matches!(self, Self::Status | Self::GetRefused | Self::NotRefused)
    }
}

/// One mistake of the program.
pub(crate) struct Finding {
    pub code: Code,
    /// The request that it concerns.
    pub id: Option<i64>,
    pub message: String,
}

/// Why a conversation did not reach its end.
pub(crate) enum Stop {
    /// The program broke it off. A finding says how.
    Broken,
    /// The program gives no way to try this.
    Skipped(String),
    /// The program could not be started.
    Failed(std::io::Error),
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Output {
    id: Id,
    size: u64,
}

/// What lasts from one run of the program to the next.
pub(crate) struct Tester {
    program: Program,
    timeout: Duration,
    max_in_flight: usize,
    /// The last output that the program accepted for each action.
    stored: HashMap<Vec<u8>, Output>,
    findings: Vec<Finding>,
    pub measures: Measures,
}

impl Tester {
    pub fn new(program: Program, timeout: Duration, max_in_flight: usize) -> Self {
        let (stored, findings, measures) = Default::default();
        Self { program, timeout, max_in_flight, stored, findings, measures }
    }

    /// The findings since the last call.
    pub fn take_findings(&mut self) -> Vec<Finding> {
        std::mem::take(&mut self.findings)
    }

    fn report(&mut self, code: Code, id: Option<i64>, message: impl Into<String>) {
        self.findings.push(Finding { code, id, message: message.into() });
    }
}
