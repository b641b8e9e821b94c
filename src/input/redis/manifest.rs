//! The manifest of Redis 7's append-only directory.

use std::collections::HashSet;
use std::ffi::OsString;
use std::io;
use std::path::{Component, Path, PathBuf};

use crate::codec::escape::excerpt;
use crate::input::compressed::Packing;
use crate::input::{InputLimits, open_text};
use crate::os::output::note_read;

const LONGEST: usize = 1 << 20;

pub(crate) fn is_manifest(path: &Path) -> bool {
    let is_temporary =
        path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"temp-"));
    path.extension().is_some_and(|extension| extension == "manifest") && !is_temporary
}

/// What a file is to the log. Redis loads them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum PartKind {
    Base,
    Increment,
    /// Replaced by a later base, and not loaded.
    History,
}

pub(crate) struct Part {
    pub kind: PartKind,
    pub path: PathBuf,
    sequence: Option<u64>,
}

pub(crate) struct Manifest {
    /// In the order in which Redis loads them.
    pub parts: Vec<Part>,
}

/// Every file that a manifest lists.
pub(crate) fn parts(manifest: &Path) -> io::Result<Vec<PathBuf>> {
    Ok(Manifest::read(manifest)?.parts.into_iter().map(|part| part.path).collect())
}

/// Whether a file is named as the increments of a log are, which hold nothing from before them.
pub(crate) fn is_increment(name: &str) -> bool {
    Packing::without_suffix(name).ends_with(".incr.aof")
}

impl Manifest {
    pub fn read(path: &Path) -> io::Result<Self> {
        let mut window = open_text(path, false, &InputLimits::default())?;
        let text = window.wait_for(LONGEST + 1);
        if text.len() > LONGEST {
            return Err(io::Error::other("expected a manifest of a few lines, found over 1 MiB"));
        }
        let mut parts = Vec::new();
        for (index, line) in text.split(|&byte| byte == b'\n').enumerate() {
            for line in line.split(|&byte| byte == b'\r').map(<[u8]>::trim_ascii) {
                if line.is_empty() || line.starts_with(b"#") {
                    continue;
                }
                parts.push(parse_line(line, path).ok_or_else(|| {
                    io::Error::other(format!(
                        "line {}: expected `file NAME seq N type b|i|h` with a plain file name, found `{}`",
                        index + 1,
                        excerpt(line, 80)
                    ))
                })?);
            }
        }
        // A part belongs to the input even if the run ends before it is opened.
        parts.iter().for_each(|part| note_read(&part.path));
        parts.sort_by_key(|part| part.kind);
        Ok(Self { parts })
    }

    /// Why Redis would not start from it, or would start empty.
    pub fn fault(&self) -> Option<&'static str> {
        let of_kind = |kind| self.parts.iter().filter(move |part| part.kind == kind);
        if self.parts.iter().all(|part| part.kind == PartKind::History) {
            Some("the manifest names no file to load")
        } else if of_kind(PartKind::Base).count() > 1 {
            Some("the manifest names more than one base file")
        } else if self.parts.iter().any(|part| part.sequence.is_none_or(|number| number == 0)) {
            Some("a line of the manifest has no `seq` of 1 or more")
        } else if !of_kind(PartKind::Increment).is_sorted_by(|a, b| a.sequence < b.sequence) {
            Some("the `seq` numbers of the manifest's incremental files do not rise")
        } else {
            None
        }
    }

    /// The files beside the manifest that are named as its parts are, but are not in it.
    pub fn unlisted(&self, path: &Path) -> Vec<PathBuf> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let is_named_as_part = |name: &OsString| {
            let name = name.to_string_lossy();
            let rest = name.strip_prefix(&*stem).and_then(|rest| rest.strip_prefix('.'));
            rest.and_then(|rest| rest.split_once('.')).is_some_and(|(number, suffix)| {
                number.parse::<u64>().is_ok()
                    && ["base.rdb", "base.aof", "incr.aof"].contains(&suffix)
            })
        };
        let listed: HashSet<_> = self.parts.iter().map(|part| &part.path).collect();
        let neighbours =
            std::fs::read_dir(path.with_file_name(".")).into_iter().flatten().flatten();
        let names = neighbours.map(|entry| entry.file_name()).filter(is_named_as_part);
        let mut unlisted: Vec<_> = names
            .map(|name| path.with_file_name(name))
            .filter(|path| !listed.contains(path))
            .collect();
        unlisted.sort();
        unlisted
    }
}

fn parse_line(line: &[u8], manifest: &Path) -> Option<Part> {
    let words = shlex::split(std::str::from_utf8(line).ok()?)?;
    let field = |name: &str| {
        words.chunks_exact(2).find(|pair| pair[0].eq_ignore_ascii_case(name)).map(|pair| &pair[1])
    };
    let kind = match &*field("type")?.to_ascii_lowercase() {
        "b" => PartKind::Base,
        "i" => PartKind::Increment,
        "h" => PartKind::History,
        _ => return None,
    };
    let (name, sequence) = (field("file")?, field("seq").and_then(|number| number.parse().ok()));
    // The name comes from the input, and must not lead out of the directory.
    let is_plain =
        matches!(Path::new(name).components().collect::<Vec<_>>()[..], [Component::Normal(_)]);
    is_plain.then(|| Part { kind, path: manifest.with_file_name(name), sequence })
}
