//! `cachescope serve`.

mod environment;

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};

pub(super) use self::environment::expand_home;
use self::environment::{go_environment, is_pull_request, job_label, store_directory};
use super::Status;
use super::redis_args::ConnectArgs;
use crate::codec::escape::printable;
use crate::go::serve::{MaxAge, ServeOptions, clear, serve};
use crate::input::remote::{RemoteOptions, parse_project};
use crate::input::url::{Scheme, ServerUrl};
use crate::os::Environment;
use crate::report::units::{parse_duration, parse_size};

/// A label is kept with every entry, so it is cut to so many characters.
const LONGEST_LABEL: usize = 200;

/// Be Go's build cache (GOCACHEPROG), and verify every file
///
/// Every put is hashed, and so is every hit, once a run. A damaged output is removed and answered
/// as a miss, so go builds it again. Any number of go commands can share one store.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  GOCACHEPROG=\"cachescope serve\" go build ./...
  go env -w GOCACHEPROG=\"cachescope serve --max-size 10GiB --seed $(go env GOCACHE)\"
  GOCACHEPROG=\"cachescope serve --remote redis://cache.internal --stats\" go test ./...
  GOCACHEPROG=\"cachescope serve --remote s3://ci-cache/go\" go test ./...
  GOCACHEPROG=\"cachescope serve --remote s3://ci/pr-7 --read-remote s3://ci/main\" go test ./...
  cachescope serve --clear")]
pub struct Args {
    /// The store's directory, as an absolute path [default: cachescope, in the user's cache directory]
    #[arg(long, value_name = "DIR", env = "CACHESCOPE_SERVE_STORE", hide_env_values = true)]
    store: Option<OsString>,

    /// Check only the size of a hit, as go does. Puts and copies are still hashed
    #[arg(long)]
    no_verify: bool,

    /// Trim the store to SIZE, least recently used first. What running go commands hold stays
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_size: Option<u64>,

    /// Trim what has not been used for this long, or `never` [default: 5d, if --max-size is not given]
    #[arg(long, value_name = "DURATION", value_parser = parse_max_age)]
    max_age: Option<MaxAge>,

    /// Add nothing to the store or the remote, and remove nothing
    #[arg(long)]
    read_only: bool,

    /// On a miss, copy from this Go cache directory, which is never changed
    #[arg(long, value_name = "DIR")]
    seed: Option<PathBuf>,

    /// Print hits, misses and sizes on standard error at the end
    #[arg(long)]
    stats: bool,

    /// Append a JSON line of counts for each go command. `cachescope stats FILE` adds them up
    #[arg(long, value_name = "FILE")]
    stats_file: Option<PathBuf>,

    /// Who writes the entries, shown as written_by [default: the commit and the job, in CI]
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,

    /// Have go build this share of the cached packages again, and warn of each that differs
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent)]
    recheck: Option<f64>,

    /// Save a transcript of each go command in DIR
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,

    /// Empty the store and exit. `go clean -cache` does not reach a cache program
    #[arg(long, conflicts_with = "read_only")]
    clear: bool,

    /// With --clear, empty the remote too, for every machine that shares it
    #[arg(long, requires = "clear", conflicts_with = "remote_read_only")]
    apply: bool,

    #[command(flatten)]
    remote: RemoteArgs,

    #[command(flatten)]
    redis: ConnectArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Sharing")]
struct RemoteArgs {
    /// Share outputs through redis://HOST, s3://BUCKET/PREFIX, gs://..., az://... or https://...
    #[arg(long, value_name = "URL", env = "CACHESCOPE_SERVE_REMOTE", hide_env_values = true)]
    remote: Option<String>,

    /// Also download from this remote, and never write it. It is asked after --remote. Repeatable
    ///
    /// A prefix is the end of a bucket's URL, and ?prefix=NAME in a Redis URL.
    #[arg(long, value_name = "URL")]
    read_remote: Vec<String>,

    /// Fail the build if a remote cannot be used
    #[arg(long)]
    require_remote: bool,

    /// Keep this project apart from others in the same remote
    #[arg(long, value_name = "NAME", value_parser = parse_project)]
    remote_prefix: Option<String>,

    /// Download from the remote, and upload nothing: for jobs that are not trusted
    #[arg(long)]
    remote_read_only: bool,

    /// How long one request may take. Transfers of over 1 MiB get more time, up to 8 times this
    ///
    /// A remote is also given up if its small requests keep taking a tenth of this.
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "2s")]
    remote_timeout: Duration,

    /// How long the remote keeps an output after its last use
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "7d")]
    remote_ttl: Duration,

    /// The longest wait for uploads at the end of a go command
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "30s")]
    upload_wait: Duration,
}

fn parse_max_age(text: &str) -> Result<MaxAge, String> {
    if text.trim().eq_ignore_ascii_case("never") {
        return Ok(MaxAge::Unlimited);
    }
    parse_duration(text).map(MaxAge::Of).map_err(|expected| format!("{expected}, or `never`"))
}

/// Returns a share from 0 to 1.
fn parse_percent(text: &str) -> Result<f64, &'static str> {
    let percent = text.trim().trim_end_matches('%').parse::<f64>().ok();
    let percent = percent.filter(|percent| (0.0..=100.0).contains(percent));
    Ok(percent.ok_or("expected a number from 0 to 100")? / 100.0)
}

/// `None` unless `text` is the URL of a kind of remote.
pub(super) fn remote_url(text: &str) -> Option<ServerUrl> {
    ServerUrl::parse(text.trim()).filter(|url| url.scheme() != Scheme::Unknown)
}

/// Takes `?prefix=NAME` out of a Redis URL. A bucket has its prefix in its path.
pub(super) fn take_prefix(url: &mut ServerUrl) -> Result<Option<String>> {
    let prefix = url.is_redis().then(|| url.take_option("prefix")).flatten();
    let prefix = prefix.map(|prefix| parse_project(&String::from_utf8_lossy(&prefix))).transpose();
    Ok(prefix
        .map_err(|expected| anyhow!("the prefix of {url}: {expected}"))?
        .filter(|p| !p.is_empty()))
}

fn expected_url(flag: &str) -> String {
    format!(
        "{flag} takes a URL such as redis://HOST:6379, s3://BUCKET/PREFIX, gs://BUCKET, \
         az://CONTAINER or https://HOST/PATH"
    )
}

pub(super) fn run(args: &Args) -> Result<Status> {
    if args.clear {
        let print = |line: String| _ = writeln!(io::stdout(), "{}", printable(line));
        clear(&args.options()?, args.apply, print)?;
    } else {
        ensure!(
            !io::stdin().is_terminal(),
            "the go command starts this one: GOCACHEPROG=\"cachescope serve\" go build ./..."
        );
        serve(&args.options()?)?;
    }
    Ok(Status::Clean)
}

impl Args {
    fn options(&self) -> Result<ServeOptions> {
        let named = self.remote.remote.as_deref().filter(|url| !url.trim().is_empty());
        let mut url =
            named.map(|text| remote_url(text).context(expected_url("--remote"))).transpose()?;
        let mut store = self.store.as_deref().filter(|store| !store.is_empty());
        // Go needs files, so a store elsewhere is a remote in front of the default directory.
        if let Some(store_url) = store.and_then(|s| s.to_str()).and_then(remote_url) {
            ensure!(named.is_none(), "with --remote, give --store a directory");
            (url, store) = (Some(store_url), None);
        }
        let remote = url.map(|url| self.main_remote(url)).transpose()?;
        let read_remotes = self.remote.read_remote.iter().filter(|url| !url.trim().is_empty());
        let read_remotes = read_remotes
            .map(|text| self.read_remote(remote_url(text).context(expected_url("--read-remote"))?))
            .collect::<Result<Vec<_>>>()?;
        ensure!(
            !self.remote.require_remote || remote.is_some() || !read_remotes.is_empty(),
            "--require-remote is given, but no remote is: give --remote, or set CACHESCOPE_SERVE_REMOTE"
        );
        let label = self.label.clone().or_else(job_label).filter(|label| !label.trim().is_empty());
        let path = |path: &Option<PathBuf>| path.as_deref().map(expand_home).transpose();
        Ok(ServeOptions {
            store: store_directory(store.map(Path::new), !self.read_only && !self.clear)?,
            verifies: !self.no_verify,
            is_read_only: self.read_only,
            max_size: self.max_size,
            max_age: self.max_age,
            seed: path(&self.seed)?,
            remote,
            read_remotes,
            requires_remotes: self.remote.require_remote,
            upload_wait: self.remote.upload_wait,
            // CI gives a fork an empty value in place of a secret, such as the remote's URL.
            is_untrusted: self.remote.remote_read_only
                || self.remote.remote.is_some()
                || is_pull_request(),
            label: label.map(|label| label.chars().take(LONGEST_LABEL).collect()),
            recheck_share: self.recheck.unwrap_or(0.0),
            prints_stats: self.stats,
            stats_file: path(&self.stats_file)?,
            record: path(&self.record)?,
            environment: go_environment(),
        })
    }

    fn main_remote(&self, url: ServerUrl) -> Result<RemoteOptions> {
        let remote = self.read_remote(url)?;
        let prefix = self.remote.remote_prefix.clone().filter(|project| !project.is_empty());
        ensure!(
            prefix.is_none() || remote.project.is_none() || prefix == remote.project,
            "the URL's ?prefix= and --remote-prefix differ: give only one"
        );
        let may_write = !self.read_only && !self.remote.remote_read_only;
        Ok(RemoteOptions { project: prefix.or(remote.project), may_write, ..remote })
    }

    fn read_remote(&self, mut url: ServerUrl) -> Result<RemoteOptions> {
        Ok(RemoteOptions {
            project: take_prefix(&mut url)?,
            url: self.redis.options().added_to(&url),
            may_write: false,
            timeout: self.remote.remote_timeout,
            lifetime: self.remote.remote_ttl,
            environment: Environment::of_process(),
        })
    }
}
