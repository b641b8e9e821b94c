//! The `store` commands that are about one key.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use base64::Engine;

use super::location::{SourceArgs, format_parser, layout_parser};
use crate::cli::{OutputArgs, Status};
use crate::codec::Format;
use crate::codec::casc::{Stamp, WireVersion};
use crate::codec::escape::quoted;
use crate::commands::store::{Key, Sources, get, history, invalidate, put};
use crate::engine::{Layout, Version};
use crate::input::url::{ServerUrl, argument_name};
use crate::report::ReportOptions;
use crate::report::units::parse_duration;

#[derive(clap::Args)]
struct KeyArgs {
    /// The key, behind a redis:// URL if that is the store. A LoomCache key includes its type tag;
    /// for cacheprog it is the action ID in hex
    key: OsString,

    /// What follows the first argument, which is the key itself unless it is a URL.
    #[arg(hide = true)]
    more: Vec<PathBuf>,

    /// KEY is given in base64, as `key_base64` shows it
    #[arg(long)]
    base64: bool,

    /// The kind of entry [default: the one that the store has; casc for `put`]
    #[arg(long, value_parser = format_parser())]
    format: Option<Format>,

    /// The CASC namespace, or the LoomCache map
    #[arg(long, value_name = "NAME", default_value = "")]
    namespace: OsString,

    /// Use only this cascache release's keys [default: those in use; v3 for a new namespace]
    #[arg(long, value_parser = layout_parser())]
    layout: Option<Layout>,

    #[command(flatten)]
    sources: SourceArgs,
}

impl KeyArgs {
    /// The stores' URLs, and what follows them. Under `--store`, a key may look like a URL.
    fn split_arguments(&self) -> (Vec<PathBuf>, Vec<PathBuf>) {
        let mut urls = [&[self.key.clone().into()], &self.more[..]].concat();
        let is_url = |word: &&PathBuf| {
            !self.sources.is_named_by_flag()
                && ServerUrl::in_argument(word).is_some_and(|url| url.is_redis())
        };
        let rest = urls.split_off(urls.iter().take_while(is_url).count());
        (urls, rest)
    }

    fn resolve(&self, output: &OutputArgs) -> Result<(Sources, Key, ReportOptions)> {
        self.resolve_before(0, output)
    }

    /// For a command that takes up to so many `files` behind its key.
    fn resolve_before(
        &self,
        files: usize,
        output: &OutputArgs,
    ) -> Result<(Sources, Key, ReportOptions)> {
        let (urls, rest) = self.split_arguments();
        let (key, rest) =
            rest.split_first().context("the key is missing: give it behind the URL")?;
        if let Some(surplus) = rest.get(files) {
            let surplus = quoted(argument_name(surplus).as_bytes());
            bail!("unexpected argument {surplus}: give one key, and a directory by --store");
        }
        let mut name = key.as_os_str().as_encoded_bytes().to_vec();
        if self.base64 {
            let decoded = base64::engine::general_purpose::STANDARD.decode(&name).ok();
            name = decoded.with_context(|| format!("the key {} is not base64", quoted(&name)))?;
        }
        let namespace = self.namespace.as_encoded_bytes().into();
        let key = Key { namespace, name, format: self.format, layout: self.layout };
        Ok((self.sources.resolve(&urls)?, key, output.options()))
    }
}

/// Write a key's value. Exits with 1 on a miss, and says why
///
/// As in cascache, a single that cannot be served is deleted. A key without one is looked for in
/// its namespace's bulks. Exits with 2 if the key's version is not in the store, and may be
/// elsewhere.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope store get --namespace users 42 | jq .
  cachescope store get --format loom --namespace users Salice -o value.bin")]
#[command(override_usage = "cachescope store get [OPTIONS] [URL] <KEY>")]
pub struct Get {
    #[command(flatten)]
    key: KeyArgs,

    /// Leave a stale or corrupt CASC entry in place
    #[arg(long)]
    peek: bool,

    /// Write to this file
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    #[command(flatten)]
    reporting: OutputArgs,
}

impl Get {
    pub fn run(&self) -> Result<Status> {
        let (sources, key, report) = self.key.resolve(&self.reporting)?;
        let options = get::Options { heals: !self.peek, output: self.output.as_deref() };
        get::run(&sources, &key, &options, &report)
    }
}

/// Store a value. Exits with 1 if a condition kept it from being stored
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  echo '{\"name\":\"Ada\"}' | cachescope store put --namespace users 42 --ttl 1h
  v=$(cachescope store version --namespace users 42)
  cachescope store put --namespace users 42 row.json --if-version \"$v\"")]
#[command(override_usage = "cachescope store put [OPTIONS] [URL] <KEY> [FILE]")]
#[command(mut_arg("more", |file| file.hide(false).value_name("FILE")
    .help("The file that holds the value [default: standard input]")))]
pub struct Put {
    #[command(flatten)]
    key: KeyArgs,

    /// CASC: store only if the key's version is still what `store version` printed
    #[arg(long, value_name = "V", value_parser = parse_version)]
    if_version: Option<Version>,

    /// CASC: how long the value lives; 0 is for ever, or in v4 as long as its fence [default: 10m]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    ttl: Option<Duration>,

    #[command(flatten)]
    version: VersionTtl,

    /// LoomCache: store only if the key has no value
    #[arg(long)]
    if_absent: bool,

    /// LoomCache: store only if this is the key's value
    #[arg(long, value_name = "OLD", conflicts_with = "if_absent")]
    if_value: Option<OsString>,

    #[command(flatten)]
    reporting: OutputArgs,
}

#[derive(clap::Args)]
struct VersionTtl {
    /// CASC: how long the service keeps a version key; 0 is for ever [default: as the key has it]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    version_ttl: Option<Duration>,
}

impl Put {
    pub fn run(&self) -> Result<Status> {
        let (sources, key, report) = self.key.resolve_before(1, &self.reporting)?;
        let file = self.key.split_arguments().1.into_iter().nth(1);
        let options = put::Options {
            if_version: self.if_version,
            ttl: self.ttl,
            version_ttl: self.version.version_ttl,
            if_absent: self.if_absent,
            if_value: self.if_value.as_ref().map(|old| old.as_encoded_bytes()),
        };
        let body: Box<dyn Read> = match file.as_deref().filter(|path| *path != Path::new("-")) {
            Some(path) => Box::new(
                File::open(path).with_context(|| format!("cannot read {}", path.display()))?,
            ),
            None => Box::new(io::stdin()),
        };
        put::run(&sources, &key, body, &options, &report)
    }
}

fn parse_version(text: &str) -> Result<Version, &'static str> {
    let stamp = |wire| Stamp::parse(wire, text.trim().as_bytes()).map(Version::At);
    let missing = (text.trim() == "none").then_some(Version::Missing);
    (missing.or(stamp(WireVersion::V3)).or(stamp(WireVersion::V1)))
        .ok_or("expected a generation, a fence of 32 hex digits, or `none`")
}

/// Print a CASC key's version: a generation, a fence, or `none`
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cachescope store version --namespace users 42")]
#[command(override_usage = "cachescope store version [OPTIONS] [URL] <KEY>")]
pub struct ShowVersion {
    #[command(flatten)]
    key: KeyArgs,

    #[command(flatten)]
    reporting: OutputArgs,
}

impl ShowVersion {
    pub fn run(&self) -> Result<Status> {
        let (sources, key, report) = self.key.resolve(&self.reporting)?;
        invalidate::show_version(&sources, &key, &report)
    }
}

/// Advance a CASC key's version, so that nothing older is served; delete any other kind of key
///
/// Without --layout, the version advances for every release of cascache, and those that seem to be
/// in use are printed.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope store invalidate redis://127.0.0.1:6379 --namespace users 42
  cachescope store invalidate --format loom --namespace users Salice")]
#[command(override_usage = "cachescope store invalidate [OPTIONS] [URL] <KEY>")]
pub struct Invalidate {
    #[command(flatten)]
    key: KeyArgs,

    #[command(flatten)]
    version: VersionTtl,

    #[command(flatten)]
    reporting: OutputArgs,
}

impl Invalidate {
    pub fn run(&self) -> Result<Status> {
        let (sources, key, report) = self.key.resolve(&self.reporting)?;
        invalidate::run(&sources, &key, self.version.version_ttl, &report)
    }
}

/// Show each operation on a key, with its time, source, offset and outcome
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope replay traffic.pcap && cachescope store history --namespace users 42
  cachescope store history --format loom --namespace users Salice --json")]
#[command(override_usage = "cachescope store history [OPTIONS] [URL] <KEY>")]
pub struct History {
    #[command(flatten)]
    key: KeyArgs,

    #[command(flatten)]
    reporting: OutputArgs,
}

impl History {
    pub fn run(&self) -> Result<Status> {
        let (sources, key, report) = self.key.resolve(&self.reporting)?;
        history::run(&sources, &key, &report)
    }
}
