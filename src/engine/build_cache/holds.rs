//! Which outputs the go commands that share a cache still need.
//!
//! A file's time cannot tell: a build may run for hours, and only a file's owner can set its time.
//! So each cache program appends the ID of every output that it hands out to a file of its own,
//! a *hold*. The end of that file's name says how long it counts:
//!
//! | name | the outputs are needed |
//! | --- | --- |
//! | `NAME` | while the file is locked, which ends with the program, however that ends |
//! | `NAME.until-PID` | until that go command exits: `go fix` reads files after `close` |
//! | `NAME.passed-on` | perhaps, for an hour: `go list -export` gives the paths to its caller |

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::fs::{self, DirEntry, File, TryLockError};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use crate::codec::gocache::Id;
use crate::os::sync::lock;

pub(super) const PASSED_ON_FOR: Duration = Duration::from_secs(3600);

const PASSED_ON: &str = "passed-on";
const UNTIL: &str = "until-";

/// When the outputs of a hold may be removed.
#[derive(Clone, Copy)]
pub(crate) enum HoldEnd {
    Now,
    WhenProcessEnds(u32),
    InAnHour,
}

/// The holds lie beside the cache, so that it keeps the layout of Go's own.
fn folder_of(cache: &Path) -> PathBuf {
    let name = cache.file_name().unwrap_or_default().to_string_lossy();
    cache.with_file_name(format!(".{name}-holds"))
}

/// This process's hold on one cache.
#[derive(Debug)]
pub(super) struct Hold {
    path: PathBuf,
    /// The cache's lock, which a trim has while it removes files.
    cache_lock: File,
    file: Mutex<(File, HashSet<Id>)>,
}

impl Hold {
    pub fn create(cache: &Path, cache_lock: &Path, may_create_folder: bool) -> io::Result<Self> {
        let folder = folder_of(cache);
        if may_create_folder && fs::create_dir(&folder).is_ok() {
            // As in /tmp: a user who may only read the cache must be able to hold its files too.
            set_mode(&folder, 0o1777);
        }
        let cache_lock = File::open(cache_lock)?;
        let (file, path) = tempfile::Builder::new().prefix("").tempfile_in(&folder)?.keep()?;
        set_mode(&path, 0o644);
        _ = file.lock();
        Ok(Self { path, cache_lock, file: Mutex::new((file, HashSet::new())) })
    }

    /// Call it before looking for the output. A trim then comes either wholly before, and the
    /// output is seen to be gone, or wholly after, and spares it.
    pub fn add(&self, output_id: &Id) {
        let (file, ids) = &mut *lock(&self.file);
        if ids.insert(*output_id) {
            self.between_trims(|| file.write_all(output_id));
        }
    }

    pub fn release(&self, when: HoldEnd) {
        let (file, ids) = &*lock(&self.file);
        let extension = match when {
            HoldEnd::WhenProcessEnds(id) if !ids.is_empty() => format!("{UNTIL}{id}"),
            HoldEnd::InAnHour if !ids.is_empty() => PASSED_ON.into(),
            _ => return drop(fs::remove_file(&self.path)),
        };
        _ = file.set_modified(SystemTime::now());
        self.between_trims(|| fs::rename(&self.path, self.path.with_extension(extension)));
        // Holds that are left behind must not pile up, even where nothing ever trims.
        let others = self.path.parent().and_then(|folder| fs::read_dir(folder).ok());
        for other in others.into_iter().flatten().flatten() {
            // One that was just created is not locked yet.
            let is_new = other.path().extension().is_none() && age(&other) < PASSED_ON_FOR;
            if !is_new && need(&other) == HoldStatus::Over {
                _ = fs::remove_file(other.path());
            }
        }
    }

    fn between_trims(&self, change: impl FnOnce() -> io::Result<()>) {
        _ = self.cache_lock.lock_shared();
        _ = change();
        _ = self.cache_lock.unlock();
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum HoldStatus {
    Certain,
    Possible,
    Over,
}

fn age(hold: &DirEntry) -> Duration {
    let modified = hold.metadata().and_then(|metadata| metadata.modified());
    modified.ok().and_then(|time| time.elapsed().ok()).unwrap_or_default()
}

fn need(hold: &DirEntry) -> HoldStatus {
    let path = hold.path();
    let is_certain = match path.extension().and_then(|extension| extension.to_str()) {
        _ if !hold.file_type().is_ok_and(|kind| kind.is_file()) => false,
        None => match File::open(&path).map(|file| file.try_lock_shared()) {
            Ok(Ok(())) => false,
            Ok(Err(TryLockError::WouldBlock)) => true,
            // The file system has no locks.
            _ => age(hold) < PASSED_ON_FOR * 24,
        },
        // By then another process may have the ID.
        Some(_) if age(hold) > PASSED_ON_FOR => false,
        Some(PASSED_ON) => return HoldStatus::Possible,
        Some(other) => other.strip_prefix(UNTIL).and_then(|id| id.parse().ok()).is_some_and(runs),
    };
    if is_certain { HoldStatus::Certain } else { HoldStatus::Over }
}

/// What all holds on a cache have named so far.
#[derive(Default)]
pub(super) struct HeldOutputs {
    folder: PathBuf,
    /// How much of each hold has been read.
    offsets: HashMap<OsString, u64>,
    held: HashSet<Id>,
    passed_on: HashSet<Id>,
    has_unreadable_hold: bool,
}

impl HeldOutputs {
    pub fn of(cache: &Path) -> Self {
        Self { folder: folder_of(cache), ..Self::default() }
    }

    /// Reads what has been added since the last call.
    pub fn read(&mut self) {
        for hold in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let has_ended = hold.path().extension().is_some();
            if has_ended && self.offsets.contains_key(&hold.file_name()) {
                continue;
            }
            let offset = self.offsets.entry(hold.file_name()).or_default();
            let ids = match need(&hold) {
                HoldStatus::Certain => &mut self.held,
                HoldStatus::Possible => &mut self.passed_on,
                HoldStatus::Over => continue,
            };
            let outcome = read_ids(&hold.path(), offset, ids);
            self.has_unreadable_hold |= outcome.is_err_and(|e| e.kind() != ErrorKind::NotFound);
        }
    }

    pub fn is_held(&self, output_id: &Id) -> bool {
        self.held.contains(output_id)
    }

    pub fn may_be_in_use(&self, output_id: &Id) -> bool {
        self.has_unreadable_hold || self.passed_on.contains(output_id)
    }
}

fn read_ids(hold: &Path, offset: &mut u64, ids: &mut HashSet<Id>) -> io::Result<()> {
    let (mut file, mut bytes) = (File::open(hold)?, Vec::new());
    file.seek(SeekFrom::Start(*offset))?;
    file.read_to_end(&mut bytes)?;
    let (added, _) = bytes.as_chunks::<32>();
    *offset += size_of_val(added) as u64;
    ids.extend(added);
    Ok(())
}

#[cfg(unix)]
fn runs(process_id: i32) -> bool {
    use rustix::process::{Pid, test_kill_process};

    let id = Pid::from_raw(process_id.max(0));
    id.is_some_and(|id| test_kill_process(id) != Err(rustix::io::Errno::SRCH))
}

#[cfg(not(unix))]
fn runs(_: i32) -> bool {
    true
}

#[cfg(unix)]
fn set_mode(path: &Path, mode: u32) {
    _ = fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(mode));
}

#[cfg(not(unix))]
fn set_mode(_: &Path, _: u32) {}
