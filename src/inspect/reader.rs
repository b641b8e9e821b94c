//! The library's way from an input to its records and findings.

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;

use super::{Bodies, Needs, Outcome, Run, Settings, Sink, Stop};
use crate::codec::cacheprog::{Request, Response};
use crate::codec::loom::{self, Profile};
use crate::codec::{Format, cas, casc};
use crate::input::Window;
use crate::report::{Origin, Severity};
use crate::show::json::RecordJson;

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
#[derive(Clone, Debug, Default)]
pub struct Reader {
    settings: Settings,
}

/// What a [`Reader`] has come upon.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A record that parses.
    Record(Record<'a>),
    /// Something that is wrong.
    Finding(Finding<'a>),
}

/// A record, borrowing from its input.
#[derive(Clone, Copy, Debug)]
pub struct Record<'a>(&'a super::Record<'a>, &'a Settings);

/// A fault or a doubt, with a code that is stable across releases.
#[derive(Clone, Copy, Debug)]
pub struct Finding<'a>(&'a crate::report::Finding<'a>);

/// The content of a [`Record`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Decoded<'a> {
    /// A CASC frame.
    Casc(casc::Frame<'a>),
    /// A LoomCache message.
    Loom(loom::Message<'a>),
    /// A CAS payload.
    Cas(cas::Swap<'a>),
    /// A cacheprog request, and its body.
    Request(&'a Request, &'a [u8]),
    /// A cacheprog response.
    Response(&'a Response),
    /// An entry of Go's build cache.
    GoEntry(&'a crate::codec::gocache::ActionEntry),
}

/// Where a record or a finding is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place<'a> {
    /// The input's name.
    pub source: &'a str,
    /// Counted in the unpacked input, or in the flow.
    pub offset: u64,
    /// In bytes.
    pub length: u64,
    /// In a capture, the sender and the receiver.
    pub flow: Option<&'a str>,
    /// In Redis, the key.
    pub storage_key: Option<&'a [u8]>,
}

impl<'a> Place<'a> {
    fn of(origin: &Origin<'a>) -> Self {
        let Origin { source, offset, length, flow, stored, .. } = *origin;
        Self {
            source,
            offset,
            length,
            flow: flow.map(|flow| &*flow.name),
            storage_key: stored.map(|stored| stored.key),
        }
    }
}

fn json_line(write: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut line = Vec::new();
    write(&mut line);
    String::from_utf8_lossy(line.trim_ascii_end()).into_owned()
}

impl<'a> Record<'a> {
    /// Where it is.
    pub fn place(&self) -> Place<'a> {
        Place::of(&self.0.origin)
    }

    /// What it says.
    pub fn decoded(&self) -> Decoded<'a> {
        self.0.content.described().decoded()
    }

    /// The line that `cachescope decode --json` prints.
    pub fn to_json(&self) -> String {
        json_line(|out| RecordJson::new(self.1, true).write_line(out, self.0))
    }
}

impl<'a> Finding<'a> {
    /// Where it is.
    pub fn place(&self) -> Place<'a> {
        Place::of(&self.0.origin)
    }

    /// Such as `casc.truncated`.
    pub fn code(&self) -> &'static str {
        self.0.code.name
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.0.code.severity
    }

    /// What was expected and found. The wording may change.
    pub fn message(&self) -> &'a str {
        &self.0.message
    }

    /// The line that `cachescope validate --json` prints.
    pub fn to_json(&self) -> String {
        json_line(|out| self.0.write_json(out, false))
    }
}

struct Visitor<'a, F> {
    settings: &'a Settings,
    visit: F,
    failure: Option<String>,
}

impl<F: FnMut(Event<'_>) -> ControlFlow<()>> Sink for Visitor<'_, F> {
    fn needs(&self) -> Needs {
        Needs { records: true, bodies: Bodies::Hold, every_write: true, ..Needs::default() }
    }

    fn record(&mut self, record: &super::Record<'_>) -> Outcome {
        (self.visit)(Event::Record(Record(record, self.settings)))
            .continue_value()
            .ok_or(Stop::Enough)
    }

    fn finding(&mut self, finding: &crate::report::Finding<'_>) -> Outcome {
        (self.visit)(Event::Finding(Finding(finding))).continue_value().ok_or(Stop::Enough)
    }

    fn failure(&mut self, message: &str) {
        self.failure.get_or_insert_with(|| message.into());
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

    /// Reads a file, a directory or a `redis://` URL. An error is the first input that could not
    /// be read or recognised: damage is a [`Finding`].
    ///
    /// Files are read and not mapped, so one that shrinks meanwhile does the caller no harm.
    pub fn open(
        &self,
        input: impl AsRef<Path>,
        visit: impl FnMut(Event<'_>) -> ControlFlow<()>,
    ) -> io::Result<()> {
        self.run(visit, |run| run.read(&[input.as_ref().into()]))
    }

    /// Reads a stream, on a thread of its own. `source` is the name for its records.
    pub fn read(
        &self,
        source: &str,
        stream: impl Read + Send + 'static,
        visit: impl FnMut(Event<'_>) -> ControlFlow<()>,
    ) -> io::Result<()> {
        self.run(visit, |run| {
            let outcome = run
                .read_window(source, Window::streaming(stream)?)
                .and_then(|()| crate::audit::conclude(run));
            run.conclude(source, outcome)
        })
    }

    fn run(
        &self,
        visit: impl FnMut(Event<'_>) -> ControlFlow<()>,
        read: impl FnOnce(&mut Run<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        let settings = &Settings { may_map: false, ..self.settings.clone() };
        let mut visitor = Visitor { settings, visit, failure: None };
        read(&mut Run::new(settings, &mut visitor))?;
        visitor.failure.map_or(Ok(()), |message| Err(io::Error::other(message)))
    }
}
