//! The `store` commands that are about one key.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use base64::Engine;

use super::location::{SourceArgs, format_parser, layout_parser};
use crate::cli::decode_args::DecodeArgs;
use crate::cli::{OutputArgs, Status};
use crate::codec::Format;
use crate::codec::casc::{Stamp, WireVersion};
use crate::codec::escape::quoted;
use crate::commands::store::{Key, Sources, get, history, invalidate, put};
use crate::engine::{Layout, Version};
use crate::input::url::{ServerUrl, argument_name};
use crate::pipeline::Settings;
use crate::pipeline::filter::{Filters, WhereCondition, glob_set};
use crate::report::ReportOptions;
use crate::report::units::parse_duration;

#[derive(clap::Args)]
struct KeyArgs {
    /// The key, behind a redis:// URL if that is the store. A LoomCache key includes its type tag;
    /// for cacheprog it is the action ID in hex
    #[arg(required = true, index = 1)]
    key: Option<OsString>,

    /// What follows the first argument, which is the key itself unless it is a URL.
    #[arg(hide = true, index = 2)]
    more: Vec<PathBuf>,

    /// KEY is given in base64, as `key_base64` shows it
    #[arg(long)]
    base64: bool,

    /// The kind of entry [default: the one that the store has; casc for `put`]
    #[arg(long, value_parser = format_parser())]
    format: Option<Format>,

    /// The CASC namespace, or the LoomCache map [default: the empty name]
    #[arg(long, value_name = "NAME")]
    namespace: Option<OsString>,

    /// Use only this cascache release's keys [default: those in use; v3 for a new namespace]
    #[arg(long, value_parser = layout_parser())]
    layout: Option<Layout>,

    #[command(flatten)]
    sources: SourceArgs,
}

impl KeyArgs {
    /// The stores' URLs, and what follows them. Under `--store`, a key may look like a URL.
    fn split_arguments(&self) -> (Vec<PathBuf>, Vec<PathBuf>) {
        let mut urls: Vec<_> =
            self.key.iter().map(PathBuf::from).chain(self.more.clone()).collect();
        let is_url = |word: &&PathBuf| {
            !self.sources.is_named_by_flag()
                && ServerUrl::in_argument(word).is_some_and(|url| url.is_redis())
        };
        let rest = urls.split_off(urls.iter().take_while(is_url).count());
        (urls, rest)
    }

    fn namespace(&self) -> Vec<u8> {
        self.namespace.clone().unwrap_or_default().into_encoded_bytes()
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
        let key =
            Key { namespace: self.namespace(), name, format: self.format, layout: self.layout };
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
        let options = get::GetOptions { heals: !self.peek, output: self.output.as_deref() };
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
pub struct PutArgs {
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

impl PutArgs {
    pub fn run(&self) -> Result<Status> {
        let (sources, key, report) = self.key.resolve_before(1, &self.reporting)?;
        let file = self.key.split_arguments().1.into_iter().nth(1);
        let options = put::PutOptions {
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
/// in use are printed. In place of KEY, --matching and --where choose keys of the namespace, which
/// are only counted unless --apply is given.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope store invalidate redis://127.0.0.1:6379 --namespace users 42
  cachescope store invalidate --namespace users --matching 'eu-*' --apply
  cachescope store invalidate --namespace users --where '.decoded.schema == 1'
  cachescope store invalidate --format loom --namespace users Salice")]
#[command(override_usage = "cachescope store invalidate [OPTIONS] [URL] [KEY]")]
#[command(mut_arg("key", |key| key.required(false).required_unless_present("many")))]
#[command(group = clap::ArgGroup::new("many").multiple(true).requires("namespace"))]
pub struct Invalidate {
    #[command(flatten)]
    key: KeyArgs,

    /// Every key of the namespace that matches GLOB. Repeatable
    #[arg(long, value_name = "GLOB", group = "many", conflicts_with = "base64")]
    matching: Vec<String>,

    /// Every key with an entry for whose JSON this jq expression is true
    #[arg(long = "where", value_name = "EXPR", group = "many",
        value_parser = |code: &str| code.parse().map(Arc::<WhereCondition>::new))]
    condition: Option<Arc<WhereCondition>>,

    /// Invalidate the keys that match, and not only count them
    #[arg(long, requires = "many")]
    apply: bool,

    /// Read, and then invalidate, at most N keys a second
    #[arg(long, value_name = "N", requires = "many", value_parser = clap::value_parser!(u32).range(1..))]
    rate: Option<u32>,

    #[command(flatten)]
    version: VersionTtl,

    #[command(flatten)]
    reporting: OutputArgs,

    #[command(flatten)]
    decoding: DecodeArgs,
}

impl Invalidate {
    pub fn run(&self) -> Result<Status> {
        if !self.matching.is_empty() || self.condition.is_some() {
            return self.run_on_many();
        }
        let (sources, key, report) = self.key.resolve(&self.reporting)?;
        let options = invalidate::InvalidateOptions {
            version_ttl: self.version.version_ttl,
            names_namespace: self.key.namespace.is_some(),
        };
        invalidate::run(&sources, &key, &options, &report)
    }

    fn run_on_many(&self) -> Result<Status> {
        let (urls, rest) = self.key.split_arguments();
        ensure!(rest.is_empty(), "--matching and --where stand in place of KEY: leave it out");
        ensure!(
            self.key.format.is_none_or(|format| format == Format::Casc),
            "--matching and --where are for CASC keys: leave out --format"
        );
        let keys = Some(glob_set("--matching", &self.matching)?).filter(|globs| !globs.is_empty());
        let filters = Filters { keys, condition: self.condition.clone(), ..Filters::default() };
        let options = invalidate::matching::MatchingOptions {
            namespace: self.key.namespace(),
            layout: self.key.layout,
            settings: Settings { filters, ..self.decoding.settings()? },
            is_applied: self.apply,
            keys_per_second: self.rate,
            version_ttl: self.version.version_ttl,
        };
        let sources = self.key.sources.resolve(&urls)?;
        invalidate::matching::run(&sources, &options, &self.reporting.options())
    }
}

/// Show each operation on a key, with its time, source, offset and outcome
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope replay traffic.pcap && cachescope store history --namespace users 42
  cachescope store history --format loom --namespace users Salice --json")]
#[command(override_usage = "cachescope store history [OPTIONS] [URL] <KEY>")]
pub struct HistoryArgs {
    #[command(flatten)]
    key: KeyArgs,

    #[command(flatten)]
    reporting: OutputArgs,
}

impl HistoryArgs {
    pub fn run(&self) -> Result<Status> {
        let (sources, key, report) = self.key.resolve(&self.reporting)?;
        history::run(&sources, &key, &report)
    }
}
