//! `cachescope serve`.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::Status;
use super::record::{leave_signals_to_go, start_recording};
use crate::codec::escape::counted;
use crate::engine::build_cache::Limits;
use crate::engine::store::format;
use crate::go::remote::{Exchange, Redis};
use crate::go::session::serve;
use crate::go::tiers::{Settings, Tiers, Totals};
use crate::input::redis::client::is_url;
use crate::report::terminal;
use crate::report::units::{parse_duration, parse_size, show_size};

const UNUSABLE_STORE: &str = "cannot use the store (see --store)";

/// Be Go's build cache (GOCACHEPROG), and never hand it a damaged file
///
/// Every put is hashed, and so is every hit, once a run. A damaged output is removed and answered
/// as a miss, so go builds it again. Any number of go commands can share one store.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  GOCACHEPROG=\"cachescope serve\" go build ./...
  go env -w GOCACHEPROG=\"cachescope serve --max-size 10GiB --seed $(go env GOCACHE)\"
  GOCACHEPROG=\"cachescope serve --remote redis://cache.internal --stats\" go test ./...")]
pub struct Args {
    /// The store's directory [default: cachescope, in the user's cache directory]
    #[arg(long, value_name = "DIR", env = "CACHESCOPE_SERVE_STORE", hide_env_values = true)]
    store: Option<std::ffi::OsString>,

    /// Check only the size of a hit, as go does. Puts and copies are still hashed
    #[arg(long)]
    no_verify: bool,

    /// Trim the store to SIZE, least recently used first. What was used in the last hour stays
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_size: Option<u64>,

    /// Trim what has not been used for this long [default: 5d, if --max-size is not given]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    max_age: Option<Duration>,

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

    #[command(flatten)]
    sharing: Sharing,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Sharing")]
struct Sharing {
    /// Share outputs through this Redis or Redis Cluster: redis://[USER:PASSWORD@]HOST[:PORT]
    #[arg(long, value_name = "URL", env = "CACHESCOPE_SERVE_REMOTE", hide_env_values = true)]
    remote: Option<String>,

    /// Download from the remote, and upload nothing: for jobs that are not trusted
    #[arg(long)]
    remote_read_only: bool,

    /// Go on without the remote if one call takes this long, or calls keep taking a tenth of it
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "2s")]
    remote_timeout: Duration,

    /// How long the remote keeps an output after its last use
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "7d")]
    remote_ttl: Duration,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    if io::stdin().is_terminal() {
        bail!("the go command starts this one: GOCACHEPROG=\"cachescope serve\" go build ./...");
    }
    leave_signals_to_go();
    let tiers = Tiers::open(args.settings()?).context(UNUSABLE_STORE)?;
    let recording = args.record.as_deref().map(start_recording).transpose()?;
    let at_end = |totals: &Totals| {
        if args.stats {
            _ = writeln!(io::stderr(), "cachescope: {}", describe(totals));
        }
    };
    let Some(recording) = recording else {
        serve(&tiers, io::stdin(), io::stdout(), at_end)?;
        return Ok(Status::Clean);
    };
    let ((requests, to_server), (from_server, responses)) = (io::pipe()?, io::pipe()?);
    thread::scope(|scope| {
        let relay = || recording.relay((io::stdin(), io::stdout()), (from_server, to_server));
        thread::Builder::new().spawn_scoped(scope, relay)?;
        serve(&tiers, requests, responses, at_end)?;
        Ok(Status::Clean)
    })
}

impl Args {
    fn settings(&self) -> Result<Settings> {
        let warn = |message: &str| terminal::print_warning(message);
        let mut url = self.sharing.remote.as_deref().filter(|url| !url.is_empty());
        let mut store = self.store.as_deref().filter(|store| !store.is_empty());
        // Go needs files, so a store in Redis is a remote in front of the default directory.
        if let Some(store_url) = store.and_then(|store| store.to_str()).filter(|s| is_url(s)) {
            ensure!(url.is_none(), "with --remote, give --store a directory");
            (url, store) = (Some(store_url), None);
        }
        let store = (store.map(PathBuf::from))
            .or_else(|| Some(dirs::cache_dir()?.join("cachescope")))
            .context("this user has no cache directory: give --store DIR")?;
        ensure!(url.is_none_or(is_url), "--remote takes a URL such as redis://HOST:6379");
        let format =
            if self.read_only { format::check(&store).map(drop) } else { format::ensure(&store) };
        format.context(UNUSABLE_STORE)?;
        if let Some(seed) = self.seed.as_ref().filter(|seed| !seed.is_dir()) {
            warn(&format!("the seed {} is not a directory, and is not used", seed.display()));
        }
        let Sharing { remote_read_only, remote_timeout, remote_ttl, .. } = self.sharing;
        let may_upload = !self.read_only && !remote_read_only;
        let remote = url.map(|url| {
            let redis = Arc::new(Redis::new(url, remote_ttl, may_upload));
            Exchange::start(redis, may_upload, remote_timeout, warn)
        });
        Ok(Settings {
            store,
            verify: !self.no_verify,
            read_only: self.read_only,
            limits: Limits { max_size: self.max_size, max_age: self.max_age },
            seed: self.seed.clone(),
            remote,
            warn,
        })
    }
}

fn describe(totals: &Totals) -> String {
    let Totals { local_hits, seed_hits, remote_hits, .. } = totals;
    let mut parts = vec![
        format!(
            "{} ({local_hits} local, {seed_hits} seed, {remote_hits} remote)",
            counted(local_hits + seed_hits + remote_hits, "hit")
        ),
        counted(totals.misses, "miss"),
        format!("{} ({})", counted(totals.puts, "put"), show_size(totals.put_bytes)),
        format!("{} verified", show_size(totals.hashed_bytes)),
        format!("{} damaged", totals.damaged),
    ];
    if let Some(traffic) = totals.traffic {
        let (uploads, sent) = (counted(traffic.uploads, "upload"), show_size(traffic.sent_bytes));
        parts.push(format!("{uploads} ({sent})"));
        parts.push(format!("{} downloaded", show_size(traffic.received_bytes)));
    }
    if let Some(trimmed) = totals.trimmed {
        let (freed, kept) = (show_size(trimmed.freed_bytes), show_size(trimmed.kept_bytes));
        parts.push(format!("{freed} trimmed, {kept} kept"));
    }
    parts.join(", ")
}
