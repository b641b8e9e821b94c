//! The library's way from an input to its records and findings.

mod entry;
mod event;
mod filters;
mod repair;
mod store;
mod summary;

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

pub use self::entry::Entry;
pub use self::event::{Event, Finding, Place, Record};
pub use self::repair::Repaired;
pub use self::store::{History, HistoryEvent, ListedEntry, StoreReader};
pub use self::summary::Summary;
use crate::codec::Format;
use crate::codec::loom::Profile;
use crate::codec::payload::Codec;
use crate::commands::replay::{self, ReplayTarget};
use crate::engine::RedisError;
use crate::input::Window;
use crate::input::redis::client::ConnectOptions;
use crate::os::Environment;
use crate::pipeline::{Bodies, JudgedValue, LogRecords, Needs, Outcome, Settings, Sink, Stop};
use crate::sources::Reading;

/// Reads any input that the command line takes, and finds its way past damage.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use cachescope::codec::casc::{self, Stamp};
/// use cachescope::{Event, Reader};
///
/// let frame = casc::encode_single(Stamp::Generation(7), b"hello")?;
/// let bytes = [&frame[..], &frame[..20], &frame[..]].concat();
///
/// let mut seen = Vec::new();
/// Reader::new().read("example", std::io::Cursor::new(bytes), |event| {
///     match event {
///         Event::Record(record) => seen.push(format!("record at {}", record.place().offset)),
///         Event::Finding(finding) => seen.push(finding.code().to_owned()),
///         _ => {}
///     }
///     ControlFlow::Continue(())
/// })?;
/// assert_eq!(seen, ["record at 0", "casc.truncated", "record at 43"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// Damage is a [`Finding`], and no error. A call fails for the first input that could not be read
/// or recognised, once the others have been read. The error's [kind](io::Error::kind) is the
/// system's for a file, and `InvalidData` for content that is not recognised. A server's failure holds a
/// [`RedisError`], which [`io::Error::downcast`] gives: a wrong password is `PermissionDenied`, and
/// silence is `TimedOut`.
#[derive(Clone, Debug, Default)]
pub struct Reader {
    settings: Settings,
    /// Whether carving looks inside the records too.
    is_nested: bool,
}

struct Visitor<'a, F> {
    settings: &'a Settings,
    needs: Needs,
    visit: F,
    /// The first failure's message, which names the input, and its cause.
    failure: Option<(String, io::Error)>,
}

impl<F: FnMut(Event<'_>) -> ControlFlow<()>> Sink for Visitor<'_, F> {
    fn needs(&self) -> Needs {
        self.needs
    }

    fn record(&mut self, record: &crate::pipeline::Record<'_>) -> Outcome {
        (self.visit)(Event::Record(Record(record, self.settings)))
            .continue_value()
            .ok_or(Stop::Enough)
    }

    fn finding(&mut self, finding: &crate::report::Finding<'_>) -> Outcome {
        (self.visit)(Event::Finding(Finding(finding))).continue_value().ok_or(Stop::Enough)
    }

    fn verdict(&mut self, value: &JudgedValue<'_>) -> Outcome {
        if !self.needs.verdicts {
            return Ok(());
        }
        (self.visit)(Event::Entry(Entry(value))).continue_value().ok_or(Stop::Enough)
    }

    fn failure(&mut self, message: &str, cause: io::Error) {
        self.failure.get_or_insert_with(|| (message.into(), cause));
    }
}

impl Reader {
    /// A reader that detects the format, and knows no LoomCache opcode but `MAP_PUT`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the format, instead of having it detected.
    pub fn format(mut self, format: Format) -> Self {
        self.settings.format = Some(format);
        self
    }

    /// Supplies LoomCache's numbers.
    pub fn profile(mut self, profile: Profile) -> Self {
        self.settings.profile = profile;
        self
    }

    /// Has every payload checked, as `--codec` does: `json`, `cbor`, `msgpack` or `protobuf`.
    ///
    /// # Errors
    ///
    /// [`io::ErrorKind::InvalidInput`], if there is no such codec.
    pub fn codec(mut self, name: &str) -> io::Result<Self> {
        let unknown = || io::Error::new(io::ErrorKind::InvalidInput, format!("no codec {name:?}"));
        self.settings.codec_choices = vec![(None, Codec::from_name(name).ok_or_else(unknown)?)];
        Ok(self)
    }

    /// Takes the inputs of one call for all the parts of one keyspace, as `--shards` does.
    pub fn shards(mut self) -> Self {
        self.settings.redis.are_shards = true;
        self
    }

    /// Does what `cachescope validate` does.
    ///
    /// # Errors
    ///
    /// [As for any input](Self#errors).
    pub fn validate(
        &self,
        inputs: impl IntoIterator<Item: AsRef<Path>>,
        report: impl FnMut(Finding<'_>),
    ) -> io::Result<Summary> {
        let inputs = paths(inputs)?;
        self.run(Needs::default(), only_findings(report), |settings, sink| {
            Ok(Summary::new(Reading::over(&inputs, settings, sink)?, None))
        })
    }

    /// Does what `cachescope replay` does, into a directory that
    /// [`EmbeddedStore`](crate::engine::EmbeddedStore) then opens.
    ///
    /// # Errors
    ///
    /// [As for any input](Self#errors), and if the store cannot be written.
    pub fn replay(
        &self,
        inputs: impl IntoIterator<Item: AsRef<Path>>,
        store: impl AsRef<Path>,
        report: impl FnMut(Finding<'_>),
    ) -> io::Result<Summary> {
        let (inputs, store) = (paths(inputs)?, ReplayTarget::Directory(store.as_ref()));
        self.run(Needs::default(), only_findings(report), |settings, sink| {
            let replayed =
                replay::run(&inputs, store, &replay::ReplayOptions::new(settings.clone()), sink)
                    .map_err(as_io_error)?;
            Ok(Summary::new(replayed.totals, Some(replayed.tally.applied)))
        })
    }

    /// Reads a file, a directory or a `redis://` URL.
    ///
    /// Files are read and not mapped, so one that shrinks meanwhile does the caller no harm.
    ///
    /// # Errors
    ///
    /// [As for any input](Self#errors).
    pub fn open(
        &self,
        input: impl AsRef<Path>,
        visit: impl FnMut(Event<'_>) -> ControlFlow<()>,
    ) -> io::Result<()> {
        self.run(every_record(), visit, |settings, sink| {
            Reading::new(settings, sink).read(&paths([input])?)
        })
    }

    /// Reads a stream, on a thread of its own. `source` is the name for its records.
    ///
    /// # Errors
    ///
    /// [As for any input](Self#errors).
    pub fn read(
        &self,
        source: &str,
        stream: impl Read + Send + 'static,
        visit: impl FnMut(Event<'_>) -> ControlFlow<()>,
    ) -> io::Result<()> {
        self.run(every_record(), visit, |settings, sink| {
            let run = &mut Reading::new(settings, sink);
            let outcome = run
                .read_window(source, Window::streaming(stream)?)
                .and_then(|()| crate::sources::audit::conclude(run));
            run.conclude(source, outcome)
        })
    }

    fn run<T>(
        &self,
        needs: Needs,
        visit: impl FnMut(Event<'_>) -> ControlFlow<()>,
        job: impl FnOnce(&Settings, &mut dyn Sink) -> io::Result<T>,
    ) -> io::Result<T> {
        let settings = &mut Settings { may_map: false, ..self.settings.clone() };
        settings.environment = Environment::of_process();
        settings.redis.connect = ConnectOptions::with_password_from(&settings.environment);
        let settings = &*settings;
        let mut visitor = Visitor { settings, needs, visit, failure: None };
        let result = job(settings, &mut visitor);
        let Some((message, cause)) = visitor.failure else { return result };
        let is_of_redis = cause.get_ref().is_some_and(|inner| inner.is::<RedisError>());
        Err(if is_of_redis { cause } else { io::Error::new(cause.kind(), message) })
    }
}

/// Keeps the kind of the system's error, if that is the cause.
fn as_io_error(error: anyhow::Error) -> io::Error {
    let kind = error.downcast_ref().map_or(io::ErrorKind::Other, io::Error::kind);
    io::Error::new(kind, format!("{error:#}"))
}

fn every_record() -> Needs {
    Needs {
        records: true,
        bodies: Bodies::Hold,
        log_records: LogRecords::EveryWrite,
        ..Needs::default()
    }
}

fn only_findings(mut report: impl FnMut(Finding<'_>)) -> impl FnMut(Event<'_>) -> ControlFlow<()> {
    move |event| {
        if let Event::Finding(finding) = event {
            report(finding);
        }
        ControlFlow::Continue(())
    }
}

/// Refuses an empty list, which on the command line would mean standard input.
fn paths(inputs: impl IntoIterator<Item: AsRef<Path>>) -> io::Result<Vec<PathBuf>> {
    let paths: Vec<_> = inputs.into_iter().map(|input| input.as_ref().into()).collect();
    if paths.is_empty() {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "no input is given"));
    }
    Ok(paths)
}
