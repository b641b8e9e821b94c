//! `cachescope why`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::Status;
use super::output_args::{CheckArgs, OutputArgs};
use super::redis_args::ConnectArgs;
use super::serve::{remote_url, take_prefix};
use crate::codec::sha256;
use crate::go::remote::Blob;
use crate::go::serve::find_module;
use crate::go::why::{LastRun, WatchedCommand, WhyOptions, compare_files, compare_with_last_run};
use crate::input::remote::RemoteOptions;
use crate::input::url::ServerUrl;
use crate::os::Environment;
use crate::report::ci::ReportRequest;

const REMOTE_TIMEOUT: Duration = Duration::from_secs(10);
const REMOTE_LIFETIME: Duration = Duration::from_secs(30 * 24 * 3600);

/// Say why the go command missed its cache
///
/// Compares two logs of GODEBUG=gocachehash=1, or runs a go command and compares it with the last
/// run in this directory. It lists only root causes, each with what it cost and what to do.
///
/// Exits with 0 if no action ID differs and go caches every test, with 1 if not, and with 2 if a log
/// cannot be read or the command fails. Under --wrap it exits as the command does.
#[derive(clap::Args)]
#[command(
    override_usage = "cachescope why [OPTIONS] <BEFORE> <AFTER>\n       cachescope why [OPTIONS] -- <COMMAND>...",
    after_help = "\
Examples:
  cachescope why -- go test ./...
  cachescope why --wrap --last-run s3://ci/main -o why.txt -- go test ./...
  GODEBUG=gocachehash=1,gocachetest=1 go test ./... 2> today.log
  cachescope why yesterday.log today.log"
)]
pub struct Args {
    /// The log of the earlier run, or - for standard input. It may be a whole CI log
    #[arg(requires = "after", required_unless_present = "command")]
    before: Option<PathBuf>,

    /// The log of the run that missed
    after: Option<PathBuf>,

    /// The go command to run, or a script that runs it
    #[arg(last = true, conflicts_with = "before")]
    command: Vec<OsString>,

    /// Pass on the command's output and exit code unchanged
    ///
    /// The result goes to -o or --report, or else to standard error once the command has ended.
    #[arg(long, conflicts_with = "before")]
    wrap: bool,

    /// Keep the log for the next run in this file or remote [default: in the user's cache directory]
    #[arg(long, value_name = "FILE|URL", conflicts_with = "before")]
    last_run: Option<PathBuf>,

    /// Compare with the last run, and do not replace it: for pull requests
    #[arg(long, conflicts_with = "before")]
    last_run_read_only: bool,

    /// Write the result to PATH
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    /// Report as junit, github or markdown: to PATH, or else in place of the usual output. Repeatable
    #[arg(long, value_name = "KIND[=PATH]")]
    report: Vec<ReportRequest>,

    /// Show the values of the environment variables that tests read, and keep them for the next run
    #[arg(long)]
    show_secrets: bool,

    #[command(flatten)]
    format: OutputArgs,

    #[command(flatten)]
    check: CheckArgs,

    #[command(flatten)]
    redis: ConnectArgs,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let options = WhyOptions {
        shows_secrets: args.show_secrets,
        leaves_last_run: args.last_run_read_only,
        output: args.output.clone(),
        reports: args.report.clone(),
        report: args.check.added_to(args.format.options()),
    };
    if let Some((before, after)) = args.before.as_ref().zip(args.after.as_ref()) {
        return compare_files(before, after, &options);
    }
    let godebug = std::env::var_os("GODEBUG").unwrap_or_default();
    let command = WatchedCommand { words: args.command.clone(), godebug, is_wrapped: args.wrap };
    compare_with_last_run(&command, args.last_run(), &options)
}

impl Args {
    fn last_run(&self) -> Result<LastRun> {
        let here = std::env::current_dir().context("cannot tell the working directory")?;
        let Some(path) = &self.last_run else { return self.default_file(&here).map(LastRun::File) };
        ensure!(path != Path::new("-"), "--last-run is read and then written: give it a path");
        let Some(named) = ServerUrl::in_argument(path) else {
            return Ok(LastRun::File(path.clone()));
        };
        let mut url = remote_url(&path.to_string_lossy()).with_context(|| {
            format!(
                "{named} is no remote: give --last-run a file, or a URL that `serve --remote` takes"
            )
        })?;
        let remote = RemoteOptions {
            project: take_prefix(&mut url)?,
            url: self.redis.options().added_to(&url),
            may_write: !self.last_run_read_only,
            timeout: REMOTE_TIMEOUT,
            lifetime: REMOTE_LIFETIME,
            environment: Environment::of_process(),
        };
        // The checkout's own path may differ from one runner to the next.
        let (module, inside) = find_module(&here).unwrap_or_default();
        let name = [&module[..], &inside, self.subcommand().as_bytes()].join(&0);
        Ok(LastRun::Remote(Blob::new(&remote, &name).into()))
    }

    /// Each of go's subcommands has a last run of its own.
    fn subcommand(&self) -> &'static str {
        let known = ["build", "test", "vet", "install", "run", "list", "generate", "tool"];
        self.command
            .iter()
            .find_map(|word| known.into_iter().find(|name| word == name))
            .unwrap_or("other")
    }

    fn default_file(&self, here: &Path) -> Result<PathBuf> {
        let place = const_hex::encode(&sha256(here.as_os_str().as_encoded_bytes())[..16]);
        let folder =
            dirs::cache_dir().context("there is no cache directory: give --last-run FILE")?;
        let folder = folder.join("cachescope").join("why");
        let mut builder = std::fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        (builder.recursive(true).create(&folder))
            .with_context(|| format!("cannot create {}: give --last-run FILE", folder.display()))?;
        Ok(folder.join(format!("{place}-{}.log", self.subcommand())))
    }
}
