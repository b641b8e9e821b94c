//! What `serve` takes from its environment: the store's directory, the job, and go's own variables.
//!
//! Go starts its cache program without a shell, in any directory.

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};

use crate::go::serve::GoEnvironment;
use crate::input::url::argument_without_secrets;
use crate::os::Environment;

const NAME: &str = "cachescope";

/// The commit, the job and the run, in GitHub Actions, GitLab, Buildkite, CircleCI, Azure Pipelines
/// and Jenkins.
const JOB_VARIABLES: [[&str; 3]; 6] = [
    ["GITHUB_SHA", "GITHUB_JOB", "GITHUB_RUN_ID"],
    ["CI_COMMIT_SHA", "CI_JOB_NAME", "CI_JOB_ID"],
    ["BUILDKITE_COMMIT", "BUILDKITE_LABEL", "BUILDKITE_BUILD_NUMBER"],
    ["CIRCLE_SHA1", "CIRCLE_JOB", "CIRCLE_BUILD_NUM"],
    ["BUILD_SOURCEVERSION", "AGENT_JOBNAME", "BUILD_BUILDID"],
    ["GIT_COMMIT", "JOB_NAME", "BUILD_NUMBER"],
];

/// The same systems set one of these for a pull request. Buildkite sets `false` for other builds.
const PULL_REQUEST_VARIABLES: [&str; 6] = [
    "GITHUB_HEAD_REF",
    "CI_MERGE_REQUEST_IID",
    "BUILDKITE_PULL_REQUEST",
    "CIRCLE_PULL_REQUEST",
    "SYSTEM_PULLREQUEST_PULLREQUESTID",
    "CHANGE_ID",
];

/// Such as `4f2a... test 1234`. `None` outside CI.
pub(super) fn job_label() -> Option<String> {
    let environment = Environment::of_process();
    let variable = |name| environment.text(name);
    let names = JOB_VARIABLES.into_iter().find(|&[commit, ..]| variable(commit).is_some())?;
    Some(names.into_iter().filter_map(variable).collect::<Vec<_>>().join(" "))
}

pub(super) fn is_pull_request() -> bool {
    let environment = Environment::of_process();
    PULL_REQUEST_VARIABLES
        .iter()
        .filter_map(|name| environment.text(name))
        .any(|value| value != "false")
}

pub(super) fn go_environment() -> GoEnvironment {
    let environment = Environment::of_process();
    let values = |names: &[&str]| {
        names.iter().map(|name| environment.bytes(name).unwrap_or_default()).collect()
    };
    // On Linux it only says how far up to look for go. Elsewhere it must prove that go is there.
    let sign_of_go = if cfg!(target_os = "linux") { "GOCACHEPROG" } else { "GOTOOLDIR" };
    GoEnvironment {
        is_under_go: environment.text(sign_of_go).is_some(),
        directory: env::current_dir().unwrap_or_default(),
        toolchain: values(&["GOVERSION", "GOOS", "GOARCH"]),
        flags: values(&["GOFLAGS", "CGO_ENABLED"]),
    }
}

/// `named` is what the user gave. With `may_create`, a default that is missing is created.
pub(super) fn store_directory(named: Option<&Path>, may_create: bool) -> Result<PathBuf> {
    let Some(named) = named else { return default_directory(may_create) };
    let text = named.to_string_lossy();
    if text.contains("://") {
        let name = argument_without_secrets(&text);
        bail!("{name} is no store: give --store a directory, or a URL that --remote takes");
    }
    let path = expand_home(named)?;
    ensure!(
        !text.starts_with(['$', '%', '~']) || path.is_absolute() || path.is_dir(),
        "go starts its cache program without a shell, so {text} is not expanded: give --store an \
         absolute path"
    );
    ensure!(
        path.is_absolute() || path.is_dir(),
        "--store {text} would make a new store in every directory where go runs: give an absolute \
         path, such as {}",
        std::path::absolute(&path)?.display()
    );
    Ok(path)
}

/// Replaces a leading `~`, as a shell would have.
pub(in crate::cli) fn expand_home(path: &Path) -> Result<PathBuf> {
    let Ok(rest) = path.strip_prefix("~") else { return Ok(path.into()) };
    let home = dirs::home_dir().filter(|home| home.is_absolute());
    let problem = || format!("this user has no home for {}: give an absolute path", path.display());
    Ok(home.with_context(problem)?.join(rest))
}

/// The user's cache directory; or else the place that go has been given for its own cache.
fn default_directory(may_create: bool) -> Result<PathBuf> {
    let absolute = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let go_cache = absolute("GOCACHE");
    let has_home = cfg!(windows) || absolute("HOME").or(absolute("XDG_CACHE_HOME")).is_some();
    let parents = [
        dirs::cache_dir().filter(|_| has_home || go_cache.is_none()),
        go_cache.as_deref().and_then(Path::parent).map(PathBuf::from),
        // It may be a volume, with nothing writable around it.
        go_cache.clone(),
    ];
    let candidates: Vec<_> = parents.into_iter().flatten().map(|at| at.join(NAME)).collect();
    let is_usable = |path: &&PathBuf| match may_create {
        true => fs::create_dir_all(path).is_ok() && is_writable(path),
        false => path.is_dir() || path.ancestors().find(|at| at.exists()).is_some_and(is_writable),
    };
    let chosen = candidates.iter().find(is_usable).or(candidates.first());
    chosen.cloned().context("this user has no cache directory: give --store DIR")
}

#[cfg(unix)]
fn is_writable(directory: &Path) -> bool {
    rustix::fs::access(directory, rustix::fs::Access::WRITE_OK).is_ok()
}

#[cfg(not(unix))]
fn is_writable(directory: &Path) -> bool {
    directory.is_dir()
}
