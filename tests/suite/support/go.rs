//! Real go commands. A test that uses one is `#[ignore = "needs Go"]`.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::{PROGRAM, fixture};

/// The go commands that `CACHESCOPE_TEST_GO` lists, as `PATH` lists directories. Else just `go`.
pub fn toolchains() -> Vec<PathBuf> {
    let listed = std::env::var_os("CACHESCOPE_TEST_GO").unwrap_or(OsString::from("go"));
    std::env::split_paths(&listed).collect()
}

/// Takes away what would tell `serve` of a remote, or of the CI job that runs the tests.
pub fn outside_ci(command: &mut Command) -> &mut Command {
    let starts = [
        "CACHESCOPE_SERVE_REMOTE",
        "GITHUB_",
        "CI_",
        "BUILD",
        "CIRCLE_",
        "GIT_COMMIT",
        "SYSTEM_PULL",
        "CHANGE_ID",
    ];
    let names = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    names
        .filter(|name| starts.iter().any(|start| name.starts_with(start)))
        .fold(command, Command::env_remove)
}

/// A copy of a module under `fixtures/go`, with caches of its own.
pub struct Module {
    go: PathBuf,
    root: TempDir,
    /// Added to the environment of go, and so of its cache program.
    pub variables: Vec<(&'static str, String)>,
}

impl Module {
    pub fn new(name: &str) -> Self {
        Self::with(&toolchains()[0], name)
    }

    pub fn with(go: &Path, name: &str) -> Self {
        let module = Self { go: go.into(), root: TempDir::new().unwrap(), variables: Vec::new() };
        let original = fixture("go").join(name);
        for file in files_under(&original) {
            let copy = module.path("source").join(file.strip_prefix(&original).unwrap());
            fs::create_dir_all(copy.parent().unwrap()).unwrap();
            fs::copy(file, copy).unwrap();
        }
        module
    }

    /// A place beside the source. Go's own cache is `gocache`.
    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    /// A `GOCACHEPROG` that serves the store at [`Self::path`] of `store`.
    pub fn serve(&self, store: &str, options: &str) -> String {
        format!("'{PROGRAM}' serve --stats --store '{}' {options}", self.path(store).display())
    }

    /// Runs go, which must succeed, and returns all that it printed. An empty `cache_program`
    /// means Go's own cache.
    #[track_caller]
    pub fn go(&self, cache_program: &str, words: &str) -> String {
        let (has_succeeded, text) = self.try_go(cache_program, words);
        assert!(has_succeeded, "go {words}: {text}");
        text
    }

    /// Like [`Self::go`], and says whether go has succeeded.
    pub fn try_go(&self, cache_program: &str, words: &str) -> (bool, String) {
        let mut command = Command::new(&self.go);
        outside_ci(&mut command).args(words.split(' ')).current_dir(self.path("source"));
        command.env("GOCACHEPROG", cache_program).env("GOCACHE", self.path("gocache"));
        command.env("GOPATH", self.path("gopath")).env("GOFLAGS", "-trimpath -buildvcs=false");
        command.envs([("GOENV", "off"), ("GOPROXY", "off"), ("GOTOOLCHAIN", "local")]);
        command.env("CGO_ENABLED", "0").env_remove("GOROOT").envs(self.variables.iter().cloned());
        let output = command.output().expect("go is installed, or named by CACHESCOPE_TEST_GO");
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        (output.status.success(), text)
    }
}

pub fn files_under(directory: &Path) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(directory).sort_by_file_name().into_iter().flatten();
    entries.filter(|entry| entry.file_type().is_file()).map(|entry| entry.into_path()).collect()
}

/// Turns `balance=1000` into `balance=9000` in the ledger's cached archive, which is one bit. The
/// size and the time stay. Returns the archive.
pub fn flip_the_balance(cache: &Path) -> PathBuf {
    let find = |path: PathBuf| {
        let bytes = fs::read(&path).ok().filter(|bytes| bytes.starts_with(b"!<arch>"))?;
        Some((memchr::memmem::rfind(&bytes, b"balance=1000")?, bytes, path))
    };
    let (at, mut bytes, path) = files_under(cache).into_iter().find_map(find).expect("an archive");
    bytes[at + "balance=".len()] ^= b'1' ^ b'9';
    let time = fs::metadata(&path).unwrap().modified().unwrap();
    fs::write(&path, bytes).unwrap();
    fs::File::open(&path).unwrap().set_modified(time).unwrap();
    path
}
