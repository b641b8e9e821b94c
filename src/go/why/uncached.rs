//! The tests that go did not cache, and why, from the lines of `GODEBUG=gocachetest=1`.
//!
//! The lines are written in Go's `cmd/go/internal/test/test.go`.

use std::collections::{BTreeMap, BTreeSet};

use super::cause::{CauseKind, MissCause};
use super::log::HashLog;

const NO_PACKAGE: &str = "no package named";
const OF_ARGUMENT: &str = "caching disabled for test argument: ";

const FLAG: &str = "go caches no test that runs with this: if the job should be cached, take it \
    off the command line and out of GOFLAGS (`go env GOFLAGS`)";
const NAME_A_PACKAGE: &str = "go caches tests only where packages are named: run `go test .`";
const OUTSIDE_MODULE: &str =
    "go caches only the tests of a module's packages: name the package, not its files";
const EXPIRED: &str = "go runs each test again after this command: take it out of the job";
pub(super) const TOO_NEW: &str = "go caches no test that opens a file of its module that is less than two seconds \
    old. If the test writes the file, have it write into t.TempDir(). If a checkout or a generator \
    wrote it, run `cachescope mtimes` before the tests";
const NOT_LOGGED: &str = "the command has -c, or a flag such as -count or -shuffle, or names no \
    package: add gocachetest=1 to GODEBUG, and the log will say which";

/// What follows `testcache: ` in a line.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum TestCacheLine<'a> {
    /// No test of the command is cached. This is the flag, without its value, which may be secret.
    Flag(&'a str),
    NoPackage,
    OutsideModule {
        package: &'a str,
    },
    TooNew {
        package: &'a str,
        path: &'a str,
    },
    Expired {
        package: &'a str,
    },
    Saved {
        package: &'a str,
    },
    Other,
}

impl<'a> TestCacheLine<'a> {
    /// `None` for a line that is not go's.
    pub fn parse(text: &'a str) -> Option<Self> {
        if let Some(argument) = text.strip_prefix(OF_ARGUMENT) {
            let flag = argument.split(['=', ' ']).next().filter(|flag| flag.starts_with('-'));
            return Some(Self::Flag(flag.unwrap_or("-args")));
        } else if text.starts_with("caching disabled in local directory mode") {
            return Some(Self::NoPackage);
        }
        let (package, rest) = text.split_once(": ")?;
        let too_new = rest
            .strip_prefix("input file ")
            .and_then(|rest| rest.strip_suffix(": file used as input is too new"));
        let others =
            ["test ID ", "input ", "test output ", "cached cover ", "coverage ", "reading "];
        Some(match too_new {
            Some(path) => Self::TooNew { package, path },
            _ if package.starts_with("caching disabled for package") => {
                Self::OutsideModule { package: rest }
            }
            _ if rest.starts_with("test output expired") => Self::Expired { package },
            _ if rest.starts_with("save test ID ") => Self::Saved { package },
            _ => others.iter().any(|start| rest.starts_with(start)).then_some(Self::Other)?,
        })
    }

    /// The line of [`Self::Flag`], as it is kept for the next run.
    pub fn of_flag(flag: &str) -> String {
        format!("{}{OF_ARGUMENT}{flag}\n", super::line::TEST_CACHE)
    }
}

/// What the lines of one log say.
#[derive(Default)]
pub(super) struct TestCacheLog {
    /// Whether go was asked for these lines.
    pub is_logged: bool,
    /// What has turned the cache off for a whole go command.
    flags: BTreeSet<String>,
    /// By package.
    causes: BTreeMap<String, MissCause>,
}

impl TestCacheLog {
    pub fn add(&mut self, line: &TestCacheLine<'_>) {
        self.is_logged = true;
        let mut blame = |package: &str, name, advice| {
            _ = self.causes.insert(package.into(), uncached(package, name, advice))
        };
        match *line {
            TestCacheLine::Flag(flag) => _ = self.flags.insert(flag.replacen("-test.", "-", 1)),
            TestCacheLine::NoPackage => _ = self.flags.insert(NO_PACKAGE.into()),
            TestCacheLine::OutsideModule { package } => {
                blame(package, "outside a module", OUTSIDE_MODULE)
            }
            TestCacheLine::TooNew { package, path } => blame(package, path, TOO_NEW),
            TestCacheLine::Expired { package } => blame(package, "go clean -testcache", EXPIRED),
            // The file was too new for the lookup only, as after a checkout. Its new time is the cause.
            TestCacheLine::Saved { package } => {
                if self.causes.get(package).is_some_and(|cause| cause.advice == TOO_NEW) {
                    self.causes.remove(package);
                }
            }
            TestCacheLine::Other => {}
        }
    }
}

fn uncached(package: &str, name: &str, advice: &'static str) -> MissCause {
    MissCause {
        package: Some(package.into()),
        affected: 1,
        ..MissCause::new(CauseKind::Uncached, name, advice)
    }
}

/// A cause for each package whose test go says that it did not cache.
pub(super) fn uncached_tests(log: &HashLog) -> BTreeMap<&str, MissCause> {
    let TestCacheLog { flags, causes, .. } = &log.test_cache;
    let mut causes: BTreeMap<_, _> =
        causes.iter().map(|(package, cause)| (&**package, cause.clone())).collect();
    if !flags.is_empty() {
        // Go's line about a flag names no package.
        let name = Vec::from_iter(flags.iter().map(String::as_str)).join(" or ");
        let advice = if name == NO_PACKAGE { NAME_A_PACKAGE } else { FLAG };
        for package in log.tests_without_lookup() {
            causes.entry(package).or_insert_with(|| uncached(package, &name, advice));
        }
    }
    causes
}

/// For logs with hashes only. A test that is linked and never looked up is not cached. That counts
/// only if both logs have it so, since in one alone it may be a cut.
pub(super) fn add_unlogged<'a>(
    causes: &mut BTreeMap<&'a str, MissCause>,
    [before, after]: [&'a HashLog; 2],
) {
    if !after.test_cache.is_logged {
        let earlier: BTreeSet<_> = before.tests_without_lookup().collect();
        let in_both = after.tests_without_lookup().filter(|package| earlier.contains(package));
        causes.extend(
            in_both.map(|package| (package, uncached(package, "reason not logged", NOT_LOGGED))),
        );
    }
}
