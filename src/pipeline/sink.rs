//! What a command implements in order to be given an input.

use std::io;

use super::{JudgedValue, Record, RedisEvent, Settings};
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

/// Which frames of a Redis log come as records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum LogRecords {
    /// Those that are left when the log ends.
    #[default]
    FinalState,
    /// Every frame that was written. The final state is still judged.
    EveryWrite,
    /// The same, but freshness is not judged, so that the log's keys need not be kept.
    EveryWriteUnjudged,
}

/// Work is done only for what a sink needs.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Needs {
    /// Without this, sound records may be only counted.
    pub records: bool,
    pub bodies: Bodies,
    pub log_records: LogRecords,
    /// [`Sink::kept`], [`Sink::dropped`], and the whole value with each [`Sink::verdict`].
    pub repairs: bool,
    /// An entry of a Go cache comes as a record even if its output is damaged.
    pub damaged_outputs: bool,
    /// Bytes that hold no record come as records too.
    pub damage: bool,
    /// [`Sink::verdict`] for every entry, hits too, with its whole value.
    pub verdicts: bool,
    /// [`RedisEvent::Entry`] and [`RedisEvent::Change`].
    pub redis_state: bool,
    /// [`RedisEvent::Access`].
    pub accesses: bool,
    /// [`RedisEvent::Held`].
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

/// Every method may be left out. Filters apply to all but `kept` and `dropped`.
#[allow(unused_variables)]
pub(crate) trait Sink {
    fn needs(&self) -> Needs {
        Needs::default()
    }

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

    /// What Redis's traffic, logs, dumps and servers tell beside records and verdicts.
    fn redis(&mut self, event: RedisEvent<'_>) -> Outcome {
        Ok(())
    }

    /// The input has paused: show what there is.
    fn idle(&mut self) -> Outcome {
        self.printer().map_or(Ok(()), Printer::flush).map_err(Stop::Output)
    }

    /// An input could not be read, or not to its end. The message names it. `cause` lets a caller of
    /// the library tell one kind of failure from another.
    fn failure(&mut self, message: &str, cause: io::Error) {
        if let Some(printer) = self.printer() {
            printer.failure(message);
        }
    }
}

/// The sink of `validate`, whose findings are all that it wants.
impl Sink for Printer {
    fn printer(&mut self) -> Option<&mut Printer> {
        Some(self)
    }
}
