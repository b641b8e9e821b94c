//! Finds records inside any bytes. What differs by format is in each format's `carve.rs`.

mod candidate;
mod collect;
mod search;

use std::io;
use std::path::PathBuf;

pub(crate) use candidate::{Candidate, Carver, Examined, Found, USUAL_SIZE};
pub(crate) use collect::{CarveOptions, carve};
pub(crate) use search::LOOKBEHIND;

use self::search::Search;
use crate::input::Window;
use crate::inspect::input::Inner;
use crate::inspect::{Input, InputKind, Outcome, Run, SourceKind};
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

impl Run<'_> {
    /// Like [`Run::read`], but nothing is expected of the bytes around the records.
    pub fn carve(&mut self, names: &[PathBuf], carving: Carving) -> io::Result<()> {
        for input in Input::list(names, self.settings.input) {
            let outcome = match &input {
                Input::File(path) => self.carve_file(path, carving),
                Input::Transcript(requests, responses) => self
                    .carve_file(requests, carving)
                    .and_then(|()| self.carve_file(responses, carving)),
                other => self.read_input(other),
            };
            if !self.goes_on(&input.name(), outcome)? {
                break;
            }
        }
        Ok(())
    }

    fn carve_file(&mut self, path: &std::path::Path, carving: Carving) -> Outcome {
        self.carve_window(
            &path.display().to_string(),
            Window::open(path, self.settings.may_map)?,
            carving,
        )
    }

    pub fn carve_window(&mut self, source: &str, window: Window, carving: Carving) -> Outcome {
        let (mut window, inner) = self.try_unwrap(window, None, true)?;
        // Packet headers stand in the middle of a capture's messages, so it is reassembled.
        if let Some(inner @ Inner::Wrapped(InputKind::Capture | InputKind::Follow)) = inner {
            return self.read_inner(source, &mut window, inner);
        }
        self.begin(source, SourceKind::Stream)?;
        let mut search = Search::new(carving, self.settings.format);
        self.drive(&mut window, |run, bytes, offset, tail| {
            search.scan(bytes, Origin::of(source).at(offset, 0), tail, run)
        })?;
        self.check_ending(source, &mut window)
    }
}
