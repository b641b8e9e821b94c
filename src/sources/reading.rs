//! The one path from an input to the reader of what it holds.

use std::io;
use std::ops::{Deref, DerefMut};
use std::path::{Path, PathBuf};

use super::archive::Unpacked;
use super::audit::Audits;
use super::listing::LeftOut;
use super::unwrap::{Inner, try_unwrap, unwrap};
use super::{Container, Input, Listing, audit, go_cache, go_remote, search, traffic};
use crate::codec::Format;
use crate::formats;
use crate::formats::cacheprog::scan::read_transcript;
use crate::input::compressed::BrokenPacking;
use crate::input::{ScanStep, Tail, Window};
use crate::pipeline::{InputKind, Outcome, Run, Settings, Sink, SourceKind, Stop, drive};
use crate::report::{Code, Finding, Origin, Reason, Totals, source_name};

/// A [`Run`], with what its readers must remember from one input to the next.
pub(crate) struct Reading<'a> {
    pub run: Run<'a>,
    pub(super) audits: Audits,
    /// The archives that are being read, the innermost last.
    pub(super) archives: Vec<Unpacked>,
    pub(super) go_archives: go_cache::SeenArchives,
    formats: formats::Memory,
}

impl<'a> Deref for Reading<'a> {
    type Target = Run<'a>;

    fn deref(&self) -> &Run<'a> {
        &self.run
    }
}

impl DerefMut for Reading<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.run
    }
}

impl<'a> AsMut<Run<'a>> for Reading<'a> {
    fn as_mut(&mut self) -> &mut Run<'a> {
        &mut self.run
    }
}

impl<'a> Reading<'a> {
    pub fn new(settings: &'a Settings, sink: &'a mut dyn Sink) -> Self {
        let (run, audits) = (Run::new(settings, sink), Audits::default());
        let (archives, go_archives, formats) = Default::default();
        Self { run, audits, archives, go_archives, formats }
    }

    pub fn into_totals(self) -> Totals {
        self.run.totals
    }

    /// See [`drive`].
    pub fn drive(
        &mut self,
        window: &mut Window,
        scan: impl FnMut(&mut Self, &[u8], u64, Tail) -> Outcome<ScanStep>,
    ) -> Outcome {
        drive(self, window, scan)
    }

    /// Gives `sink` every input, and returns what was counted.
    pub fn over(names: &[PathBuf], settings: &Settings, sink: &mut dyn Sink) -> io::Result<Totals> {
        let mut reading = Reading::new(settings, sink);
        reading.read(names)?;
        Ok(reading.into_totals())
    }

    /// Reads every input. One that fails is told to the sink, and does not stop the others.
    /// An error is the sink's own.
    pub fn read(&mut self, names: &[PathBuf]) -> io::Result<()> {
        self.read_listing(&Listing::of(names, self.settings))
    }

    pub fn read_inputs(&mut self, inputs: &[Input]) -> io::Result<()> {
        self.read_listing(&Listing { inputs: inputs.into(), ..Listing::default() })
    }

    pub fn read_listing(&mut self, listing: &Listing) -> io::Result<()> {
        let outcome = self
            .read_members(listing)
            .and_then(|()| audit::conclude(self))
            .and_then(|()| self.warn_of_unmatched());
        self.conclude("", outcome)
    }

    /// Ends a run with what its last step came to.
    pub fn conclude(&mut self, name: &str, outcome: Outcome) -> io::Result<()> {
        // A command may conclude several steps of one reading.
        if crate::os::interrupt::has_ended_input()
            && self.totals.coverage().count_of(Reason::INTERRUPTED) == 0
        {
            self.pass_over(Reason::INTERRUPTED, 1);
        }
        match self.note_failure(name, outcome) {
            Err(Stop::Output(error)) => return Err(error),
            Err(_) => self.pass_over(Reason::STOPPED_INPUTS, 1),
            Ok(()) => {}
        }
        Ok(())
    }

    /// Counts and tells the failure of one input, so that the others can still be read.
    pub(crate) fn note_failure(&mut self, name: &str, outcome: Outcome) -> Outcome {
        let cause = match outcome {
            Err(Stop::Input(problem)) => io::Error::other(problem),
            Err(Stop::Failed(cause)) => cause,
            other => return other,
        };
        let problem = cause.to_string();
        self.totals.failures += 1;
        let name = source_name(name);
        let message = if problem.contains(name) { problem } else { format!("{name}: {problem}") };
        self.sink.failure(&message, cause);
        Ok(())
    }

    /// Reads what the command line, or an archive, lists.
    pub(super) fn read_members(&mut self, listing: &Listing) -> Outcome {
        for LeftOut { path, reason, finding } in &listing.left_out {
            if let Some(reason) = *reason {
                self.pass_over(reason, 1);
            }
            if let Some((code, message)) = *finding {
                let source = self.source_of(path);
                self.report(Finding::new(code, Origin::of(&source), message))?;
            }
        }
        for input in &listing.inputs {
            let source = self.source_of(Path::new(&input.name()));
            let outcome = self.read_input(input, &source);
            self.note_failure(&source, outcome)?;
        }
        Ok(())
    }

    /// How records and messages name a file. One from an archive is `ARCHIVE/MEMBER`.
    pub fn source_of(&self, path: &Path) -> String {
        let member = self
            .archives
            .last()
            .and_then(|archive| Some((archive, path.strip_prefix(&archive.directory).ok()?)));
        match member {
            Some((archive, name)) if name.as_os_str().is_empty() => archive.source.clone(),
            Some((archive, name)) => format!("{}/{}", archive.source, name.display()),
            None => path.display().to_string(),
        }
    }

    fn read_input(&mut self, input: &Input, source: &str) -> Outcome {
        match input {
            Input::File(path) => self.read_file(path, source),
            Input::Transcript(requests, responses) if self.settings.carving.is_some() => {
                self.read_file(requests, source)?;
                self.read_file(responses, &self.source_of(responses))
            }
            Input::Transcript(requests, responses) => self.read_pair(requests, responses),
            Input::Ring(paths) => traffic::read_ring(self, paths),
            Input::Flows(_, paths) => traffic::extracted::read_flow_files(self, source, paths),
            Input::Manifest(path) => audit::files::log::read_manifest(self, path),
            Input::GoCache(path) => go_cache::read(self, path),
            Input::Server(url) => audit::live::read(self, url),
            Input::Bucket(url) => go_remote::read_bucket(self, url),
            Input::Unreadable(_, problem) => Err(Stop::Input(problem.clone())),
        }
    }

    fn read_file(&mut self, path: &Path, source: &str) -> Outcome {
        let window =
            Window::open(path, self.settings.may_map).map_err(|error| match error.kind() {
                io::ErrorKind::NotFound if is_host_and_port(source) => {
                    Stop::Input(format!("{source} is no file: for a server, give redis://{source}"))
                }
                _ => Stop::Failed(error),
            })?;
        self.read_window(source, window)
    }

    fn read_pair(&mut self, requests: &Path, responses: &Path) -> Outcome {
        let names = [requests, responses].map(|path| self.source_of(path));
        let open = |path| {
            let window = Window::open(path, self.settings.may_map)?;
            unwrap(self.settings, window, Some(Format::Cacheprog)).map(|(window, _)| window)
        };
        let (mut requests, mut responses) = (open(requests)?, open(responses)?);
        self.begin(&names[0], SourceKind::Stream)?;
        let files = [(&*names[0], &mut requests), (&*names[1], &mut responses)];
        read_transcript(&mut self.run, files, &mut self.formats.go_puts)?;
        self.check_ending(&names[0], &mut requests)?;
        self.check_ending(&names[1], &mut responses)
    }

    pub fn read_window(&mut self, source: &str, window: Window) -> Outcome {
        let Some(carving) = self.settings.carving else {
            let Some((mut window, inner)) = self.open_input(source, window)? else { return Ok(()) };
            self.read_inner(source, &mut window, inner)?;
            return self.check_ending(source, &mut window);
        };
        let (mut window, inner) = try_unwrap(self.settings, window, None, true)?;
        match inner {
            Some(Inner::Container(container)) if container.splits_records => {
                (container.read)(self, source, &mut window)?
            }
            _ => search::search(self, source, &mut window, carving)?,
        }
        self.check_ending(source, &mut window)
    }

    pub(super) fn read_inner(
        &mut self,
        source: &str,
        window: &mut Window,
        inner: Inner,
    ) -> Outcome {
        match inner {
            Inner::Container(container) => (container.read)(self, source, window),
            Inner::Records(format) => {
                self.begin(source, SourceKind::Stream)?;
                formats::read_stream(&mut self.run, source, format, window, &mut self.formats)
            }
            Inner::Empty => self.read_empty(source),
        }
    }

    fn read_empty(&mut self, source: &str) -> Outcome {
        let named = match self.settings.input {
            Some(InputKind::Container(name)) => Container::named(name),
            _ => None,
        };
        let (code, message) = match Container::code_for_empty(source, named) {
            Some(code) => (code, "the file is empty, and so lacks even its header"),
            None if self.settings.is_one => {
                (Code::INPUT_TRUNCATED, "the input is empty, but --one expects a record")
            }
            None => return self.begin(source, SourceKind::Stream),
        };
        self.finding(Finding::new(code, Origin::of(source), message))
    }

    /// Reports a wrapping that broke, which to its reader looked like the end of the input.
    pub(crate) fn check_ending(&mut self, source: &str, window: &mut Window) -> Outcome {
        for omission in window.omissions().take() {
            let (finding, reason) = super::pasted::finding_of(&omission, source);
            self.pass_over(reason, omission.count);
            self.report(finding)?;
        }
        let Some(fault) = window.take_fault() else { return Ok(()) };
        let code = match BrokenPacking::of(&fault) {
            Some(broken) if broken.is_cut => Code::INPUT_TRUNCATED,
            Some(_) => Code::INPUT_CORRUPT,
            None => return Err(fault.into()),
        };
        self.finding(Finding::new(
            code,
            Origin::of(source).at(window.offset(), 0),
            fault.to_string(),
        ))
    }
}

fn is_host_and_port(name: &str) -> bool {
    name.rsplit_once(':').is_some_and(|(host, port)| {
        !host.is_empty() && !host.contains(['/', '\\', '@']) && port.parse::<u16>().is_ok()
    })
}
