//! What a command implements in order to be given an input.

use std::io;

use super::{Access, HeldKey, JudgedValue, Record, Settings};
use crate::engine::verdict::Facts;
use crate::input::redis::Entry;
use crate::input::redis::change::Change;
use crate::report::{Finding, Origin, Printer};

/// Why reading ends early.
#[derive(Debug)]
pub(crate) enum Stop {
    /// The limit is reached, or the sink has seen enough.
    Enough,
    /// This input cannot be read. The others still are.
    Input(String),
    /// The same, with a cause that a caller of the library can tell from others.
    Failed(io::Error),
    /// The sink has failed, which ends everything.
    Output(io::Error),
}

/// For errors of an input. A sink wraps its own in [`Stop::Output`].
impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Input(error.to_string())
    }
}

pub(crate) type Outcome<T = ()> = Result<T, Stop>;

/// What becomes of the body of a cacheprog put. It is hashed in any case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Bodies {
    #[default]
    Skip,
    /// It comes with its record.
    Hold,
    /// It comes through [`Sink::body`], before its record.
    Stream,
}

/// Work is done only for what a sink needs.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Needs {
    /// Without this, sound records may be only counted.
    pub records: bool,
    pub bodies: Bodies,
    /// The records of a log are every frame written, and not those of its final state.
    pub every_write: bool,
    /// [`Sink::kept`], [`Sink::dropped`], and the whole value with each [`Sink::verdict`].
    pub repairs: bool,
    /// An entry of a Go cache comes as a record even if its output is damaged.
    pub damaged_outputs: bool,
    /// Bytes that hold no record come as records too.
    pub damage: bool,
    /// The entries of a log are not judged for freshness, so that nothing is kept of them.
    pub skips_versions: bool,
    /// [`Sink::verdict`] for every entry, hits too, with its whole value.
    pub verdicts: bool,
    /// [`Sink::entry`] and [`Sink::change`].
    pub redis_state: bool,
    /// [`Sink::access`].
    pub accesses: bool,
    /// [`Sink::held`].
    pub held_keys: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SourceKind {
    /// Records one after another.
    Stream,
    Capture,
    /// An RDB file, or a `DUMP` payload.
    RedisDump,
    RedisLog,
    RedisServer,
    GoCache,
    /// Several files, which each begin in their turn.
    Archive,
}

/// Appends what a sink would write for a sound record. It runs on any core.
pub(crate) type Renderer = Box<dyn FnMut(&Settings, &Record<'_>, &mut Vec<u8>) + Send>;

/// Every method but the first may be left out. Filters apply to all but `kept` and `dropped`.
#[allow(unused_variables)]
pub(crate) trait Sink {
    fn needs(&self) -> Needs;

    /// Where findings, progress and failures go, unless the sink takes them itself.
    fn printer(&mut self) -> Option<&mut Printer> {
        None
    }

    /// An input has been recognised.
    fn begin(&mut self, source: &str, kind: SourceKind) -> Outcome {
        Ok(())
    }

    fn record(&mut self, record: &Record<'_>) -> Outcome {
        Ok(())
    }

    /// With one of these, sound records of a stream may come through [`Self::rendered`] instead.
    fn renderer(&self) -> Option<Renderer> {
        None
    }

    /// What a [`Renderer`] has made of the next records.
    fn rendered(&mut self, bytes: &[u8]) -> Outcome {
        Ok(())
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        self.printer().map_or(Ok(()), |printer| printer.finding(finding)).map_err(Stop::Output)
    }

    /// The next piece of a put's body. An empty piece starts a body. If no record of that put
    /// follows, the body was damaged.
    fn body(&mut self, piece: &[u8]) -> Outcome {
        Ok(())
    }

    /// The next bytes of the repaired stream.
    fn kept(&mut self, origin: &Origin<'_>, bytes: &[u8]) -> Outcome {
        Ok(())
    }

    /// Bytes of the input that the repaired stream lacks. A long range comes in pieces.
    fn dropped(&mut self, origin: &Origin<'_>, bytes: &[u8]) -> Outcome {
        Ok(())
    }

    /// An entry's verdict, after its findings. A proved hit may be only counted.
    fn verdict(&mut self, value: &JudgedValue<'_>) -> Outcome {
        Ok(())
    }

    /// What is known of a dump, a log or a server, once it has been read.
    fn facts(&mut self, source: &str, facts: Facts) -> Outcome {
        Ok(())
    }

    /// A key of a dump, of a log's preamble or of a server. `now` is the recording's clock, in
    /// Unix milliseconds.
    fn entry(&mut self, entry: &Entry<'_>, origin: &Origin<'_>, now: Option<i64>) -> Outcome {
        Ok(())
    }

    /// The effect of a command in a log, or in traffic once its reply has come. `origin` is the
    /// command's, and `answered_at` is in Unix nanoseconds.
    fn change(
        &mut self,
        change: &Change<'_>,
        origin: &Origin<'_>,
        now: Option<i64>,
        answered_at: Option<i64>,
    ) -> Outcome {
        Ok(())
    }

    /// A read, write or invalidation in Redis traffic or in a log. They come in order, but later
    /// than the [`Self::change`] of the same command: a read's outcome depends on what follows it.
    fn access(&mut self, access: &Access<'_>) -> Outcome {
        Ok(())
    }

    /// The time from any Redis command to its reply.
    fn latency(&mut self, nanos: i64) {}

    /// Each key of a dump or a server, and each that a log leaves, whoever owns it.
    fn held(&mut self, key: &HeldKey<'_>) {}

    /// The input has paused: show what there is.
    fn idle(&mut self) -> Outcome {
        self.printer().map_or(Ok(()), Printer::flush).map_err(Stop::Output)
    }

    /// Bytes of the current input, or keys of a server.
    fn progress(&mut self, done: u64, total: Option<u64>) {
        if let Some(printer) = self.printer() {
            printer.progress.update(done, total);
        }
    }

    /// What lies behind the [`Self::failure`] that comes next.
    fn failure_cause(&mut self, cause: io::Error) {}

    /// An input could not be read, or not to its end. The message names it.
    fn failure(&mut self, message: &str) {
        if let Some(printer) = self.printer() {
            printer.failure(message);
        }
    }
}

/// The sink of `validate`, whose findings are all that it wants.
impl Sink for Printer {
    fn needs(&self) -> Needs {
        Needs::default()
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        Some(self)
    }
}
