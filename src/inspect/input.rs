//! The one path from a name on the command line to the reader of what it holds.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use super::detect::{self, Detected};
use super::{InputKind, Outcome, Run, SourceKind, Stop};
use super::{Settings, Sink};
use crate::codec::Format;
use crate::input::compressed::{BrokenPacking, Packing};
use crate::input::redis::{client, manifest};
use crate::input::text::tidy::Tidy;
use crate::input::text::unicode::Encoding;
use crate::input::{MOST_WRAPPINGS, Tail, Window};
use crate::report::{Code, Finding, Origin, Reason, source_name};
use crate::{audit, go, scan, traffic};

/// What is waited for before the first look at a pipe.
const FIRST_LOOK: usize = 64 * 1024;
const PACKED_SUFFIXES: [&str; 4] = ["", ".gz", ".zst", ".lz4"];

/// One unit of reading.
#[derive(Clone, Debug)]
pub(crate) enum Input {
    File(PathBuf),
    /// The requests and the responses of one run of go.
    Transcript(PathBuf, PathBuf),
    Manifest(PathBuf),
    GoCache(PathBuf),
    Server(String),
    /// A directory that could not be listed.
    Unreadable(PathBuf, String),
}

impl Input {
    /// Expands directories, and pairs the files of a transcript. No name means standard input.
    pub fn list(names: &[PathBuf], kind: Option<InputKind>) -> Vec<Self> {
        let mut inputs = Vec::new();
        let manifests: Vec<_> = names.iter().filter(|name| manifest::is_manifest(name)).collect();
        for name in names.iter().filter(|name| names.len() == 1 || !is_companion(name, &manifests))
        {
            match name.to_str().filter(|name| client::is_url(name)) {
                Some(url) => inputs.push(Self::Server(url.into())),
                None if kind == Some(InputKind::GoCache) => {
                    inputs.push(Self::GoCache(name.clone()))
                }
                None if name.is_dir() && name != Path::new("-") => {
                    list_directory(name, &mut inputs)
                }
                None if manifest::is_manifest(name) => inputs.push(Self::Manifest(name.clone())),
                None => inputs.push(Self::File(name.clone())),
            }
        }
        if names.is_empty() {
            inputs.push(Self::File("-".into()));
        }
        pair_transcripts(inputs)
    }

    /// How records and messages name it. It holds no password.
    pub fn name(&self) -> String {
        match self {
            Self::Server(url) => client::display_name(url),
            Self::File(path)
            | Self::Transcript(path, _)
            | Self::Manifest(path)
            | Self::GoCache(path)
            | Self::Unreadable(path, _) => path.display().to_string(),
        }
    }
}

/// Whether a file is read through another: a transcript's timings, or a part of a log.
fn is_companion(path: &Path, manifests: &[&PathBuf]) -> bool {
    let bytes = |path: &Path| path.as_os_str().as_encoded_bytes().to_vec();
    let is_part_of = |manifest: &&PathBuf| {
        path != *manifest && bytes(path).starts_with(&bytes(&manifest.with_extension("")))
    };
    path.extension().is_some_and(|extension| extension == "timings")
        || manifests.iter().any(is_part_of)
}

fn list_directory(directory: &Path, inputs: &mut Vec<Input>) {
    if go::directory::is_go_cache(directory) {
        return inputs.push(Input::GoCache(directory.into()));
    }
    let listed = std::fs::read_dir(directory)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = match listed {
        Ok(paths) => paths,
        Err(error) => return inputs.push(Input::Unreadable(directory.into(), error.to_string())),
    };
    paths.sort();
    let manifests: Vec<_> = paths.iter().filter(|path| manifest::is_manifest(path)).collect();
    for path in paths.iter().cloned() {
        let is_hidden =
            path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        if manifest::is_manifest(&path) {
            inputs.push(Input::Manifest(path));
        } else if is_hidden || is_companion(&path, &manifests) {
            continue;
        } else if path.is_file() {
            inputs.push(Input::File(path));
        } else if path.is_dir() && !path.is_symlink() {
            list_directory(&path, inputs);
        }
    }
}

fn pair_transcripts(inputs: Vec<Input>) -> Vec<Input> {
    let file =
        |input: &Input| if let Input::File(path) = input { Some(path.clone()) } else { None };
    let files: HashSet<_> = inputs.iter().filter_map(file).collect();
    let partner = |path: &Path, own: &str, other: &str| {
        let name = path.to_str()?;
        let stem = PACKED_SUFFIXES
            .iter()
            .find_map(|suffix| name.strip_suffix(suffix)?.strip_suffix(own))?;
        let mut names =
            PACKED_SUFFIXES.iter().map(|suffix| PathBuf::from(format!("{stem}{other}{suffix}")));
        names.find(|name| files.contains(name))
    };
    let pair = |input| match input {
        Input::File(path) if partner(&path, ".responses", ".requests").is_some() => None,
        Input::File(path) => Some(match partner(&path, ".requests", ".responses") {
            Some(responses) => Input::Transcript(path, responses),
            None => Input::File(path),
        }),
        other => Some(other),
    };
    inputs.into_iter().filter_map(pair).collect()
}

/// What is left once compression and text forms are undone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Inner {
    Empty,
    Wrapped(InputKind),
    Records(Format),
}

impl Run<'_> {
    /// Reads every input. One that fails is told to the sink, and does not stop the others.
    /// An error is the sink's own.
    pub fn read(&mut self, names: &[PathBuf]) -> io::Result<()> {
        self.read_inputs(&Input::list(names, self.settings.input))
    }

    /// Gives `sink` every input, and returns what was counted.
    pub fn over(
        names: &[PathBuf],
        settings: &Settings,
        sink: &mut dyn Sink,
    ) -> io::Result<crate::report::Totals> {
        let mut run = Run::new(settings, sink);
        run.read(names)?;
        Ok(run.totals)
    }

    pub fn read_inputs(&mut self, inputs: &[Input]) -> io::Result<()> {
        for input in inputs {
            let outcome = self.read_input(input);
            if !self.goes_on(&input.name(), outcome)? {
                break;
            }
        }
        Ok(())
    }

    pub(crate) fn goes_on(&mut self, name: &str, outcome: Outcome) -> io::Result<bool> {
        match outcome {
            Ok(()) => {}
            Err(Stop::Enough) => {
                self.pass_over(Reason::STOPPED_INPUTS, 1);
                return Ok(false);
            }
            Err(Stop::Output(error)) => return Err(error),
            Err(Stop::Input(problem)) => {
                self.totals.failures += 1;
                let name = source_name(name);
                self.sink.failure(&if problem.contains(name) {
                    problem
                } else {
                    format!("{name}: {problem}")
                });
            }
        }
        Ok(true)
    }

    pub(crate) fn read_input(&mut self, input: &Input) -> Outcome {
        let (source, may_map) = (input.name(), self.settings.may_map);
        match input {
            Input::File(path) => self.read_window(&source, Window::open(path, may_map)?),
            Input::Transcript(requests, responses) => {
                let other = responses.display().to_string();
                let open = |path| {
                    Ok::<_, Stop>(
                        self.unwrap(Window::open(path, may_map)?, Some(Format::Cacheprog))?.0,
                    )
                };
                let (mut requests, mut responses) = (open(requests)?, open(responses)?);
                self.begin(&source, SourceKind::Stream)?;
                crate::formats::cacheprog::scan::read_transcript(
                    self,
                    [(&source, &mut requests), (&other, &mut responses)],
                )?;
                self.check_ending(&source, &mut requests)?;
                self.check_ending(&other, &mut responses)
            }
            Input::Manifest(path) => audit::files::log::read_manifest(self, path),
            Input::GoCache(path) => go::directory::read(self, path),
            Input::Server(url) => audit::live::read(self, url),
            Input::Unreadable(_, problem) => Err(Stop::Input(problem.clone())),
        }
    }

    pub fn read_window(&mut self, source: &str, window: Window) -> Outcome {
        let (mut window, inner) = self.unwrap(window, self.settings.format)?;
        self.read_inner(source, &mut window, inner)
    }

    pub(crate) fn read_inner(
        &mut self,
        source: &str,
        window: &mut Window,
        inner: Inner,
    ) -> Outcome {
        match inner {
            Inner::Wrapped(InputKind::Capture) => traffic::read(self, source, window),
            Inner::Wrapped(InputKind::Follow) => traffic::read_follow(self, source, window),
            Inner::Wrapped(InputKind::Rdb | InputKind::Aof) => audit::files::log::read_file(
                self,
                source,
                window,
                inner == Inner::Wrapped(InputKind::Rdb),
            ),
            Inner::Wrapped(_) => audit::files::dump::read_payload(self, source, window),
            Inner::Empty if self.settings.is_one => {
                let message = "the input is empty, but --one expects a record";
                self.finding(Finding::new(Code::INPUT_TRUNCATED, Origin::of(source), message))
            }
            Inner::Empty => self.begin(source, SourceKind::Stream),
            Inner::Records(format) => {
                self.begin(source, SourceKind::Stream)?;
                scan::read_stream(self, source, format, window)
            }
        }?;
        self.check_ending(source, window)
    }

    /// Reports a wrapping that broke, which to its reader looked like the end of the input.
    pub(crate) fn check_ending(&mut self, source: &str, window: &mut Window) -> Outcome {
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

    /// Undoes compression and text forms. `format` is that of the records, where it is known.
    pub(crate) fn unwrap(
        &self,
        window: Window,
        format: Option<Format>,
    ) -> Outcome<(Window, Inner)> {
        let (mut window, inner) = self.try_unwrap(window, format, false)?;
        match inner {
            Some(inner) => Ok((window, inner)),
            None => Err(match window.take_fault() {
                Some(fault) => fault.into(),
                None => Stop::Input(detect::explain(window.at_hand(), &self.settings.limits)),
            }),
        }
    }

    /// Like [`Self::unwrap`], but bytes that are not recognised are no error.
    pub(crate) fn try_unwrap(
        &self,
        mut window: Window,
        format: Option<Format>,
        is_any_bytes: bool,
    ) -> Outcome<(Window, Option<Inner>)> {
        let (limits, mut named) = (&self.settings.limits, self.settings.input);
        for _ in 0..=MOST_WRAPPINGS {
            window.wait_for(1);
            window.fill(FIRST_LOOK);
            let detected = loop {
                let (bytes, tail) = (window.at_hand(), window.tail());
                let is_final = tail == Tail::End || bytes.len() >= detect::HEAD;
                let detected = match named {
                    _ if bytes.len() < 8 && !is_final => None,
                    Some(InputKind::Raw) => {
                        format.or_else(|| detect::raw_format(bytes, tail)).map(Detected::Records)
                    }
                    Some(kind) => (Packing::detect(bytes).map(Detected::Packed))
                        .or(Encoding::detect(bytes).map(Detected::Encoded))
                        .or(Some(Detected::Wrapped(kind))),
                    None => detect::detect(bytes, tail, format, limits),
                };
                if detected.is_some() || is_final {
                    break detected;
                }
                let held = bytes.len();
                window.wait_for(held + 1);
                window.fill(detect::HEAD.min(held * 2));
            };
            window = match detected {
                Some(Detected::Packed(packing)) => packing.unpack(window, limits)?,
                // A disk image may well start with a text.
                Some(Detected::Encoded(_))
                    if is_any_bytes && !detect::is_all_text(window.at_hand()) =>
                {
                    return Ok((window, None));
                }
                Some(Detected::Encoded(encoding)) => encoding.unwrap(window)?,
                Some(Detected::Wrapped(InputKind::Text(form))) => {
                    named = None;
                    form.unwrap(window, limits)?
                }
                Some(Detected::Records(format)) => {
                    return Ok((window, Some(Inner::Records(format))));
                }
                _ if window.at_hand().iter().all(u8::is_ascii_whitespace)
                    && window.tail() == Tail::End =>
                {
                    return Ok((window, Some(Inner::Empty)));
                }
                Some(Detected::Wrapped(kind @ InputKind::Follow)) => {
                    return Ok((
                        window.through(|text| Ok(Tidy::new(text)))?,
                        Some(Inner::Wrapped(kind)),
                    ));
                }
                Some(Detected::Wrapped(kind)) => return Ok((window, Some(Inner::Wrapped(kind)))),
                None => return Ok((window, None)),
            };
        }
        Err(Stop::Input(format!("it has more than {MOST_WRAPPINGS} wrappings inside each other")))
    }
}
