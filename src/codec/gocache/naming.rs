//! Which package an output is, and which Go made it for which target.

use std::io;

use super::archive::{self, Unknown};
use super::program::{self, BuildInfo};
use super::sightings::Sightings;
use crate::codec::json::Object;

/// The kind of an output is told by this many bytes.
const KIND_HEAD: usize = 64;
/// An archive whose name comes later than this gets none.
const LONGEST_HEAD: usize = 16 << 20;
const LONGEST_NAME: usize = 1024;

/// What an output is, by its first bytes.
pub(crate) fn output_kind(head: &[u8]) -> &'static str {
    match head {
        [] => "empty",
        _ if head.starts_with(archive::MAGIC) => "archive",
        _ if head.starts_with(b"go index") => "index",
        _ if program::MAGICS.iter().any(|magic| head.starts_with(magic)) => "executable",
        _ if head.iter().all(|&byte| byte >= 0x20 || byte.is_ascii_whitespace()) => "text",
        _ => "data",
    }
}

/// What an output says about itself. Only archives and programs say anything.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct OutputName {
    pub package: Option<String>,
    pub go_version: Option<String>,
    /// Such as `linux/amd64`.
    pub target: Option<String>,
}

impl OutputName {
    pub const NONE: &'static Self = &Self { package: None, go_version: None, target: None };

    /// Keeps those of the parts that look like what they claim to be.
    fn checked(package: Option<&[u8]>, version: &str, target: [Option<&str>; 2]) -> Self {
        let is_plain = |text: &&str| {
            (1..=LONGEST_NAME).contains(&text.len()) && !text.contains(char::is_control)
        };
        let is_word =
            |text: &&str| is_plain(text) && text.bytes().all(|b| b.is_ascii_alphanumeric());
        let is_version = version.starts_with("go1") || version.starts_with("devel");
        let [system, architecture] = target.map(|part| part.filter(is_word));
        let package = package.and_then(|path| std::str::from_utf8(path).ok());
        Self {
            package: package.filter(is_plain).map(Into::into),
            go_version: is_version.then_some(version).filter(is_plain).map(Into::into),
            target: system.zip(architecture).map(|(system, cpu)| format!("{system}/{cpu}")),
        }
    }

    /// The parts that are known, under their names in JSON.
    pub fn fields(&self) -> impl Iterator<Item = (&'static str, &str)> {
        [("package", &self.package), ("go_version", &self.go_version), ("target", &self.target)]
            .into_iter()
            .filter_map(|(name, value)| Some((name, value.as_deref()?)))
    }

    pub fn write_json(&self, object: &mut Object<'_>) {
        self.fields().for_each(|(name, value)| _ = object.text(name, value));
    }

    /// Such as `fmt, go1.24.13, linux/amd64`, unless nothing is known.
    pub fn describe(&self) -> Option<String> {
        let parts: Vec<_> = self.fields().map(|(_, value)| value).collect();
        (!parts.is_empty()).then(|| parts.join(", "))
    }
}

/// Finds the [`OutputName`] of an output that goes by in pieces.
#[derive(Default)]
pub(crate) struct Naming {
    /// The start of the output, as far as it has been needed.
    head: Vec<u8>,
    state: NamingStep,
}

enum NamingStep {
    /// The head is looked at again once it has this length.
    Waiting(usize),
    Archive(Box<Sightings>),
    Program(Box<Sightings>),
    Nameless,
}

impl Default for NamingStep {
    fn default() -> Self {
        Self::Waiting(KIND_HEAD)
    }
}

impl Naming {
    pub fn feed(&mut self, mut piece: &[u8]) {
        while let NamingStep::Waiting(needed) = self.state {
            let (taken, rest) = piece.split_at(piece.len().min(needed - self.head.len()));
            self.head.extend_from_slice(taken);
            if self.head.len() < needed {
                return;
            }
            (self.state, piece) = (self.state_after_head(), rest);
        }
        match &mut self.state {
            // Only the first symbol counts, so the search ends once that is whole.
            NamingStep::Archive(symbols)
                if symbols.found.first().is_some_and(|name| name.len() == LONGEST_NAME) => {}
            NamingStep::Archive(sightings) | NamingStep::Program(sightings) => {
                sightings.feed(piece)
            }
            _ => {}
        }
    }

    fn state_after_head(&self) -> NamingStep {
        match self.kind() {
            "archive" => match archive::last_package(&self.head) {
                Err(Unknown::Needs(length)) if length <= LONGEST_HEAD => {
                    NamingStep::Waiting(length.max(self.head.len() + 256))
                }
                _ => NamingStep::Archive(
                    Sightings::new(archive::PACKAGE_SYMBOL, LONGEST_NAME).into(),
                ),
            },
            "executable" => {
                NamingStep::Program(Sightings::new(program::MARKER, program::LONGEST).into())
            }
            _ => NamingStep::Nameless,
        }
    }

    /// See [`output_kind`].
    pub fn kind(&self) -> &'static str {
        output_kind(&self.head[..self.head.len().min(KIND_HEAD)])
    }

    pub fn finish(&self) -> OutputName {
        let name = match &self.state {
            NamingStep::Program(sightings) => program_name(sightings),
            _ if self.kind() == "archive" => archive::toolchain(&self.head).map(|[os, cpu, go]| {
                OutputName::checked(archive::package(&self.head).ok(), go, [Some(os), Some(cpu)])
            }),
            _ => None,
        };
        name.unwrap_or_default()
    }

    /// Whether the compiler may have read the archive of `package` in order to make this output.
    /// Only an archive can tell that it has not.
    pub fn may_depend_on(&self, package: &str) -> bool {
        let packages = archive::packages(&self.head).ok().filter(|_| self.kind() == "archive");
        packages.is_none_or(|paths| paths.is_empty() || paths.contains(&package.as_bytes()))
    }

    /// The damage may be in the name itself. An archive names its package twice, and gets no
    /// package if the two disagree.
    pub fn finish_damaged(&self) -> OutputName {
        let mut name = self.finish();
        if let NamingStep::Archive(symbols) = &self.state
            && let Some(second) = symbols.found.first()
        {
            name.package.take_if(|first| first.bytes().zip(second).any(|(a, &b)| a != b));
        }
        name
    }
}

/// A program that embeds another one has the settings of both, and gets no name.
fn program_name(sightings: &Sightings) -> Option<OutputName> {
    let mut all = sightings.found.iter().filter_map(|after| BuildInfo::after_marker(after));
    let info =
        all.next().filter(|first| !sightings.is_full() && all.all(|other| other == *first))?;
    let target = ["build\tGOOS=", "build\tGOARCH="].map(|start| info.setting(start));
    Some(OutputName::checked(info.setting("path\t").map(str::as_bytes), info.go_version, target))
}

impl io::Write for Naming {
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        self.feed(piece);
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
