//! The manifest of Redis 7's append-only directory.

use std::io;
use std::path::{Component, Path, PathBuf};

use crate::codec::escape::excerpt;
use crate::input::{Limits, open_text};

const LONGEST: usize = 1 << 20;

pub(crate) fn is_manifest(path: &Path) -> bool {
    let is_temporary =
        path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"temp-"));
    path.extension().is_some_and(|extension| extension == "manifest") && !is_temporary
}

/// The files that make up the log, in the order that Redis loads them.
pub(crate) fn parts(manifest: &Path) -> io::Result<Vec<PathBuf>> {
    let mut window = open_text(manifest, false, &Limits::default())?;
    let text = window.wait_for(LONGEST);
    let mut parts = Vec::new();
    for (index, line) in text[..text.len().min(LONGEST)].split(|&byte| byte == b'\n').enumerate() {
        let line = line.trim_ascii();
        if line.is_empty() || line.starts_with(b"#") {
            continue;
        }
        let (kind, name) = parse_line(line).ok_or_else(|| {
            io::Error::other(format!(
                "line {}: expected `file NAME seq N type b|i|h` with a plain file name, found `{}`",
                index + 1,
                excerpt(line, 80)
            ))
        })?;
        // A history file has been replaced by a later base.
        if kind != 'h' {
            parts.push((kind, manifest.with_file_name(name)));
        }
    }
    parts.sort_by_key(|&(kind, _)| kind);
    Ok(parts.into_iter().map(|(_, path)| path).collect())
}

fn parse_line(line: &[u8]) -> Option<(char, String)> {
    let words = shlex::split(std::str::from_utf8(line).ok()?)?;
    let field = |name: &str| {
        words.chunks_exact(2).find(|pair| pair[0].eq_ignore_ascii_case(name)).map(|pair| &pair[1])
    };
    let (name, kind) = (field("file")?, field("type")?.to_ascii_lowercase().parse().ok()?);
    // The name comes from the input, and must not lead out of the directory.
    let is_plain =
        matches!(Path::new(name).components().collect::<Vec<_>>()[..], [Component::Normal(_)]);
    (is_plain && "bih".contains(kind)).then(|| (kind, name.clone()))
}
