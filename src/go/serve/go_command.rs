//! What can be learned about the go command that started this process.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::input::remote::BuildName;

/// What go tells the programs that it starts.
#[derive(Default)]
pub(crate) struct GoEnvironment {
    /// Whether a variable shows that a go command is among this process's ancestors.
    pub is_under_go: bool,
    pub directory: PathBuf,
    /// The version of Go, the system and the architecture.
    pub toolchain: Vec<Vec<u8>>,
    /// The variables that act as flags.
    pub flags: Vec<Vec<u8>>,
}

pub(super) struct GoCommand {
    pub process_id: u32,
    /// Whether there is no wrapper in between, which might wait for this process to exit.
    pub is_parent: bool,
}

impl GoCommand {
    /// Go may have started a script or `record`, and that one this process.
    #[cfg(target_os = "linux")]
    pub fn find(environment: &GoEnvironment) -> Option<Self> {
        let mut process_id = parent_id();
        for depth in 0..if environment.is_under_go { 3 } else { 1 } {
            let status = fs::read_to_string(format!("/proc/{process_id}/stat")).ok()?;
            let (start, fields) = status.rsplit_once(") ")?;
            if start.ends_with(" (go") {
                return Some(Self { process_id, is_parent: depth == 0 });
            }
            process_id = fields.split(' ').nth(1)?.parse().ok()?;
        }
        None
    }

    /// A wrapper cannot be told from go here.
    #[cfg(not(target_os = "linux"))]
    pub fn find(environment: &GoEnvironment) -> Option<Self> {
        environment.is_under_go.then(|| Self { process_id: parent_id(), is_parent: false })
    }

    /// For a parent only. Go does not end before our standard output does, so that is closed.
    /// Returns false at once where it cannot be.
    pub fn wait_for_exit(&self) -> bool {
        if !close_standard_output() {
            return false;
        }
        let started = Instant::now();
        while parent_id() == self.process_id {
            let pause = started.elapsed() / 10;
            thread::sleep(pause.clamp(Duration::from_millis(1), Duration::from_millis(200)));
        }
        true
    }
}

/// Names the build by what stays the same on another machine, and in another checkout.
pub(super) fn build_name(go: Option<&GoCommand>, environment: &GoEnvironment) -> BuildName {
    let (module, inside) = find_module(&environment.directory).unwrap_or_default();
    let command_line = go.and_then(|go| fs::read(format!("/proc/{}/cmdline", go.process_id)).ok());
    // The first word is the path of the go command.
    let arguments = command_line.into_iter().flatten().skip_while(|byte| *byte != 0).collect();
    let project = [vec![module], environment.toolchain.clone()];
    let command = [vec![inside, arguments], environment.flags.clone()];
    BuildName { project: project.concat().join(&0), command: command.concat().join(&0) }
}

/// The `module` line of the nearest `go.mod`, and the way from there to `directory`.
pub(crate) fn find_module(directory: &Path) -> Option<(Vec<u8>, Vec<u8>)> {
    let root = directory.ancestors().find(|folder| folder.join("go.mod").is_file())?;
    let text = fs::read_to_string(root.join("go.mod")).ok()?;
    let line = text.lines().map(str::trim).find(|line| line.starts_with("module"))?;
    Some((line.into(), directory.strip_prefix(root).ok()?.as_os_str().as_encoded_bytes().into()))
}

#[cfg(unix)]
fn parent_id() -> u32 {
    std::os::unix::process::parent_id()
}

#[cfg(not(unix))]
fn parent_id() -> u32 {
    0
}

#[cfg(unix)]
#[allow(unsafe_code, reason = "the standard library cannot close standard output")]
fn close_standard_output() -> bool {
    use std::os::fd::AsRawFd;

    let null = fs::File::options().write(true).open("/dev/null");
    // SAFETY: both descriptors are open, and standard output stays open, on another file.
    null.is_ok_and(|null| unsafe { libc::dup2(null.as_raw_fd(), libc::STDOUT_FILENO) } >= 0)
}

#[cfg(not(unix))]
fn close_standard_output() -> bool {
    false
}
