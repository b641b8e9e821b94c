//! A tar archive, read as the directory that it holds.
//!
//! Its files may belong together, as a log's parts or a capture's ring do, and come in any order.
//! So they are unpacked into a private directory first.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use super::{Input, Listing};
use crate::codec::escape::name_excerpt;
use crate::input::Window;
use crate::os::output::{Unfinished, cannot_write, make_parent};
use crate::pipeline::{Outcome, SourceKind, Stop};
use crate::report::{Code, Finding, Origin, Reason};
use crate::sources::Reading;

const BLOCK: u64 = 512;
/// Archives inside each other.
const DEEPEST: usize = 3;

pub(crate) fn is_tar(bytes: &[u8]) -> bool {
    bytes.get(257..262) == Some(b"ustar")
}

/// Where an archive's files are on disk, and the name that they are shown under.
pub(crate) struct Unpacked {
    pub directory: PathBuf,
    pub source: String,
}

pub(crate) fn read(run: &mut Reading<'_>, source: &str, window: &mut Window) -> Outcome {
    if run.archives.len() == DEEPEST {
        return Err(Stop::Input(format!("it lies inside {DEEPEST} archives: unpack it first")));
    }
    let scratch = Unfinished::scratch_directory()?;
    let mut unpacker =
        ArchiveUnpacker { directory: scratch.path(), members_end: 0, not_unpacked: 0 };
    let problem = unpacker.unpack(window)?;
    run.pass_over(Reason::UNREAD_FILES, unpacker.not_unpacked);

    let listing = Listing::of(&[scratch.path().into()], run.settings);
    if !matches!(listing.inputs[..], [Input::File(_) | Input::Manifest(_)]) {
        run.begin(source, SourceKind::Archive)?;
    }
    run.archives.push(Unpacked { directory: scratch.path().into(), source: source.into() });
    let outcome = run.read_members(&listing);
    run.archives.pop();
    outcome?;
    let Some((code, message)) = problem else { return Ok(()) };
    run.finding(Finding::new(code, Origin::of(source).at(window.offset(), 0), message))
}

struct ArchiveUnpacker<'a> {
    directory: &'a Path,
    /// The offset behind the last member that was seen.
    members_end: u64,
    /// Links, sparse files, and files whose names cannot be used.
    not_unpacked: u64,
}

impl ArchiveUnpacker<'_> {
    /// Returns what is wrong with the archive. What came before that place is unpacked.
    fn unpack(&mut self, window: &mut Window) -> io::Result<Option<(Code, String)>> {
        let mut archive = tar::Archive::new(&mut *window);
        // Archives that were joined with `cat` have an end mark between them.
        archive.set_ignore_zeros(true);
        let mut damage = None;
        for member in archive.entries()? {
            let mut member = match member {
                Ok(member) => member,
                Err(error) => {
                    damage = Some(error);
                    break;
                }
            };
            self.members_end =
                member.raw_file_position().saturating_add(member.size()).saturating_add(BLOCK - 1)
                    / BLOCK
                    * BLOCK;
            if !self.save(&mut member)? {
                let name = name_excerpt(&member.path_bytes(), 200);
                return Ok(Some((
                    Code::INPUT_TRUNCATED,
                    format!("the tar archive ends inside {name}"),
                )));
            }
        }
        Ok(match damage {
            Some(error) if !window.wait_for(1).is_empty() => {
                Some((Code::INPUT_CORRUPT, format!("the tar archive is damaged: {error}")))
            }
            Some(error) if crate::input::compressed::BrokenPacking::of(&error).is_some() => {
                Some((Code::INPUT_CORRUPT, error.to_string()))
            }
            None if window.offset() >= self.members_end.saturating_add(BLOCK) => None,
            _ => Some((Code::INPUT_TRUNCATED, "the tar archive lacks its end mark".into())),
        })
    }

    /// Returns whether all of the member was there.
    fn save(&mut self, member: &mut tar::Entry<'_, impl Read>) -> io::Result<bool> {
        let kind = member.header().entry_type();
        if kind.is_dir() || kind.is_pax_global_extensions() {
            return Ok(true);
        }
        // Only the plain parts of a name are kept, and no link is made, so none leads outside.
        let name = member.path().unwrap_or_default();
        let name: PathBuf =
            name.components().filter(|part| matches!(part, Component::Normal(_))).collect();
        let path = self.directory.join(name);
        let create = || make_parent(&path).and_then(|_| File::create_new(&path)).ok();
        let Some(mut file) = (kind.is_file() || kind.is_contiguous()).then(create).flatten() else {
            self.not_unpacked += 1;
            return Ok(true);
        };
        match io::copy(member, &mut file) {
            Err(error) if crate::input::compressed::BrokenPacking::of(&error).is_some() => {
                return Ok(false);
            }
            Err(error) if error.raw_os_error().is_some() => {
                return Err(cannot_write("the archive's files under TMPDIR", error));
            }
            copied => copied?,
        };
        // Go's cache tells its use by these times.
        if let Some(time) = member
            .header()
            .mtime()
            .ok()
            .and_then(|seconds| UNIX_EPOCH.checked_add(Duration::from_secs(seconds)))
        {
            _ = file.set_modified(time);
        }
        Ok(fs::metadata(&path)?.len() == member.size())
    }
}
