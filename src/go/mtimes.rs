//! Gives each file, link and folder of a checkout a modification time that follows from its content.
//!
//! A file's time comes from its bytes, a link's from its target's name, and a folder's from the
//! names in it. These times are in the keys of cached tests, so the rule must never change.

use std::collections::HashMap;
use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result, ensure};
use walkdir::{DirEntry, WalkDir};

use crate::codec::escape::counted;
use crate::codec::gocache::Id;
use crate::codec::sha256;
use crate::input::gocache::copy_hashed;
use crate::os::cores::on_all_cores;
use crate::report::{Printer, Reason, ReportOptions, Status, Totals};

const VERSION_CONTROL: [&str; 4] = [".git", ".hg", ".jj", ".svn"];

/// Times lie in the 17 years from 2001: old enough for go, and within the range of every file system.
const EARLIEST: Duration = Duration::from_secs(978_307_200);
const SECONDS: u64 = 1 << 29;

pub(crate) fn set_times(directory: &Path, options: &ReportOptions) -> Result<Status> {
    let root = fs::canonicalize(directory)
        .with_context(|| format!("cannot read {}", directory.display()))?;
    ensure!(root.is_dir(), "{} is no directory: give that of the checkout", directory.display());
    ensure!(
        !root.ancestors().any(is_version_control) && !is_go_cache(&root),
        "{} belongs to version control or to a Go cache: give the directory of the checkout",
        directory.display()
    );
    let (mut printer, mut totals) = (Printer::stdout(options)?, Totals::default());
    let (entries, mut failures) = list(&root, &mut totals);
    let (mut files, mut folders, mut changed) = (0, 0, 0);
    for (entry, outcome) in on_all_cores(entries.iter(), |entry| (entry, set_time(entry))) {
        match outcome {
            Ok(is_changed) => {
                *if entry.file_type().is_dir() { &mut folders } else { &mut files } += 1;
                changed += u64::from(is_changed);
            }
            Err(error) => {
                failures.push(format!("{} keeps its time: {error}", entry.path().display()))
            }
        }
    }
    failures.sort();
    failures.iter().for_each(|failure| printer.failure(failure));
    totals.failures = failures.len() as u64;
    printer.summary(
        &totals.coverage(),
        |summary| {
            _ = summary.number("files", files).number("folders", folders).number("changed", changed)
        },
        |_| {
            format!(
                "{} and {}: {} changed\n",
                counted(files, "file"),
                counted(folders, "folder"),
                counted(changed, "time")
            )
        },
    )?;
    Ok(printer.finish(&totals, totals.status())?)
}

fn is_version_control(path: &Path) -> bool {
    path.file_name().is_some_and(|name| VERSION_CONTROL.iter().any(|known| name == *known))
}

/// Some CI systems keep caches inside the checkout. With old times, go would trim them to nothing.
fn is_go_cache(folder: &Path) -> bool {
    let has = |name| folder.join(name).exists();
    has("trim.txt") && has("README") && has("00")
        || has("cachescope.lock")
        || has("go/cachescope.lock")
}

/// What is to get a time, and why some folders could not be listed.
fn list(root: &Path, totals: &mut Totals) -> (Vec<DirEntry>, Vec<String>) {
    let is_wanted = |entry: &DirEntry| {
        let (kind, path) = (entry.file_type(), entry.path());
        let is_plain = kind.is_file() || kind.is_symlink() || kind.is_dir() && !is_go_cache(path);
        let is_wanted = is_plain && !is_version_control(path);
        totals.pass_over(Reason::LEFT_ALONE, u64::from(!is_wanted));
        is_wanted
    };
    let (mut entries, mut failures) = (Vec::new(), Vec::new());
    for entry in WalkDir::new(root).into_iter().filter_entry(is_wanted) {
        match entry {
            Ok(entry) => entries.push(entry),
            Err(error) => failures.push(error.to_string()),
        }
    }
    let links: Vec<_> =
        entries.iter().map(|entry| hard_links(&fs::symlink_metadata(entry.path()).ok()?)).collect();
    let mut inside = HashMap::new();
    links.iter().flatten().for_each(|(file, _)| *inside.entry(file).or_insert(0) += 1);
    let mut is_all_inside =
        links.iter().map(|links| links.is_none_or(|(file, count)| inside[&file] >= count));
    entries.retain(|_| is_all_inside.next().unwrap_or(true));
    totals.pass_over(Reason::LINKED_OUTSIDE, (links.len() - entries.len()) as u64);
    (entries, failures)
}

/// Says whether the time had to be changed.
fn set_time(entry: &DirEntry) -> io::Result<bool> {
    let (path, before) = (entry.path(), fs::symlink_metadata(entry.path())?);
    let time = time_of(&hash_content(path, &before)?);
    if before.modified()? == time {
        return Ok(false);
    }
    // With the time of its old content, an edit would be hidden from go.
    if fs::symlink_metadata(path)?.modified()? != before.modified()? {
        return Err(io::Error::other("it changed while it was read"));
    }
    set_modified(path, time).map(|()| true)
}

fn hash_content(path: &Path, metadata: &Metadata) -> io::Result<Id> {
    if metadata.is_file() {
        return Ok(copy_hashed(File::open(path)?, metadata.len(), &mut io::sink())?.0);
    } else if metadata.is_symlink() {
        return Ok(sha256(fs::read_link(path)?.as_os_str().as_encoded_bytes()));
    }
    let mut names = Vec::new();
    for entry in fs::read_dir(path)? {
        let entry = entry?;
        if !is_version_control(&entry.path()) {
            names.push(entry.file_name().into_encoded_bytes());
        }
    }
    names.sort_unstable();
    Ok(sha256(&names.join(&b'/')))
}

/// Windows keeps times to 100 ns, so no system is given finer ones.
fn time_of(hash: &Id) -> SystemTime {
    let [first, second] =
        [0, 8].map(|at| u64::from_be_bytes(std::array::from_fn(|n| hash[at + n])));
    UNIX_EPOCH + EARLIEST + Duration::new(first % SECONDS, (second % 10_000_000) as u32 * 100)
}

/// For a file with several names: which file it is, and how many it has.
#[cfg(unix)]
fn hard_links(metadata: &Metadata) -> Option<((u64, u64), u64)> {
    use std::os::unix::fs::MetadataExt;

    (!metadata.is_dir() && metadata.nlink() > 1)
        .then(|| ((metadata.dev(), metadata.ino()), metadata.nlink()))
}

#[cfg(not(unix))]
fn hard_links(_: &Metadata) -> Option<((u64, u64), u64)> {
    None
}

/// A link gets the time itself.
#[cfg(unix)]
fn set_modified(path: &Path, time: SystemTime) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, UTIME_OMIT, utimensat};

    let since_1970 = time.duration_since(UNIX_EPOCH).map_err(io::Error::other)?;
    let times = Timestamps {
        last_access: Timespec { tv_sec: 0, tv_nsec: UTIME_OMIT },
        last_modification: since_1970.try_into().map_err(io::Error::other)?,
    };
    Ok(utimensat(CWD, path, &times, AtFlags::SYMLINK_NOFOLLOW)?)
}

#[cfg(windows)]
fn set_modified(path: &Path, time: SystemTime) -> io::Result<()> {
    use std::os::windows::fs::OpenOptionsExt;

    const WRITE_ATTRIBUTES: u32 = 0x100;
    const FOLDERS_TOO: u32 = 0x0200_0000;
    const LINK_ITSELF: u32 = 0x0020_0000;
    let mut options = File::options();
    options.access_mode(WRITE_ATTRIBUTES).custom_flags(FOLDERS_TOO | LINK_ITSELF);
    options.open(path)?.set_modified(time)
}
