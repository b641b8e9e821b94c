//! `cachescope serve`.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};

use super::Status;
use super::redis_args::ConnectArgs;
use crate::codec::escape::printable;
use crate::go::serve::{MaxAge, ServeOptions, clear, expand_home, serve, store_directory};
use crate::input::remote::{RemoteOptions, parse_project};
use crate::input::url::{Scheme, ServerUrl};
use crate::report::units::{parse_duration, parse_size};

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

    /// Keep this project apart from others in the same remote
    #[arg(long, value_name = "NAME", value_parser = parse_project)]
    remote_prefix: Option<String>,

    /// Download from the remote, and upload nothing: for jobs that are not trusted
    #[arg(long)]
    remote_read_only: bool,

    /// Go on without the remote if a call takes this long for each MiB, or calls keep taking a tenth of it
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
        let remote_url =
            |text: &str| ServerUrl::parse(text).filter(|url| url.scheme() != Scheme::Unknown);
        let named = self.remote.remote.as_deref().map(str::trim).filter(|url| !url.is_empty());
        let mut url = named.and_then(remote_url);
        let mut store = self.store.as_deref().filter(|store| !store.is_empty());
        // Go needs files, so a store elsewhere is a remote in front of the default directory.
        if let Some(store_url) = store.and_then(|s| s.to_str()).and_then(remote_url) {
            ensure!(named.is_none(), "with --remote, give --store a directory");
            (url, store) = (Some(store_url), None);
        }
        ensure!(
            named.is_none() || url.is_some(),
            "--remote takes a URL such as redis://HOST:6379, s3://BUCKET/PREFIX, gs://BUCKET, \
             az://CONTAINER or https://HOST/PATH"
        );
        Ok(ServeOptions {
            store: store_directory(store.map(Path::new), !self.read_only && !self.clear)?,
            verifies: !self.no_verify,
            is_read_only: self.read_only,
            max_size: self.max_size,
            max_age: self.max_age,
            seed: self.seed.as_deref().map(expand_home).transpose()?,
            remote: url.map(|url| self.remote_options(&url)),
            prints_stats: self.stats,
            record: self.record.as_deref().map(expand_home).transpose()?,
        })
    }

    fn remote_options(&self, url: &ServerUrl) -> RemoteOptions {
        RemoteOptions {
            url: self.redis.options().added_to(url),
            project: self.remote.remote_prefix.clone().filter(|project| !project.is_empty()),
            may_write: !self.read_only && !self.remote.remote_read_only,
            timeout: self.remote.remote_timeout,
            lifetime: self.remote.remote_ttl,
            upload_wait: self.remote.upload_wait,
        }
    }
}
