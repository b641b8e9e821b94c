//! The flags that name a store, and the kinds of entry in it.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::cli::redis_args::ConnectArgs;
use crate::codec::Format;
use crate::commands::store::{self, Sources};
use crate::engine::Layout;
use crate::input::redis::client::ConnectOptions;

const DEFAULT: &str = ".cachescope";
const VARIABLE: &str = "CACHESCOPE_STORE";

/// The store that a command fills.
#[derive(clap::Args)]
pub struct Location {
    /// A directory, or a redis:// URL
    #[arg(long, env = VARIABLE, hide_env_values = true, default_value = DEFAULT)]
    store: PathBuf,
}

impl Location {
    pub fn is_named_by_flag(&self) -> bool {
        self.store != std::env::var_os(VARIABLE).unwrap_or(DEFAULT.into())
    }

    pub fn resolve(&self, connect: &ConnectOptions) -> Result<store::Location> {
        store::Location::parse(&self.store, connect)
    }
}

/// The stores that hold one cache.
#[derive(clap::Args)]
pub struct SourceArgs {
    /// A directory, or a redis:// URL. Repeat it with --shards
    #[arg(long, env = VARIABLE, hide_env_values = true, default_value = DEFAULT)]
    store: Vec<PathBuf>,

    /// The stores are all the parts of one keyspace
    #[arg(long)]
    shards: bool,

    /// The version keys are there: another server, database or store. Repeatable
    #[arg(long, value_name = "STORE")]
    versions: Vec<PathBuf>,

    #[command(flatten)]
    connect: ConnectArgs,
}

impl SourceArgs {
    pub fn resolve(&self) -> Result<Sources> {
        let connect = self.connect.options();
        let parse_all = |names: &[PathBuf]| {
            names.iter().map(|name| store::Location::parse(name, &connect)).collect::<Result<_>>()
        };
        Sources::new(parse_all(&self.store)?, parse_all(&self.versions)?, self.shards)
    }
}

pub fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(["casc", "loom", "cacheprog"])
        .try_map(|name| Format::from_name(&name).ok_or("unknown format"))
}

pub fn layout_parser() -> impl TypedValueParser<Value = Layout> {
    PossibleValuesParser::new(["v1", "v2", "v3", "v4"])
        .try_map(|name| Layout::from_name(name.as_bytes()).ok_or("unknown layout"))
}
