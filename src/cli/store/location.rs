//! The flags that name a store, and the kinds of entry in it.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::cli::redis_args::ConnectArgs;
use crate::codec::Format;
use crate::commands::store::{self, Sources};
use crate::engine::Layout;
use crate::input::redis::client::ConnectOptions;

const DEFAULT: &str = ".cachescope";
const VARIABLE: &str = "CACHESCOPE_STORE";

/// What `--store` is if it is not given.
fn unnamed_store() -> PathBuf {
    std::env::var_os(VARIABLE).unwrap_or(DEFAULT.into()).into()
}

/// The store that a command fills.
#[derive(clap::Args)]
pub struct StoreArg {
    /// A directory, or a redis:// URL
    #[arg(long, env = VARIABLE, hide_env_values = true, default_value = DEFAULT)]
    store: PathBuf,
}

impl StoreArg {
    pub fn is_named_by_flag(&self) -> bool {
        self.store != unnamed_store()
    }

    pub fn resolve(&self, connect: &ConnectOptions) -> Result<store::StoreLocation> {
        store::StoreLocation::parse(&self.store, connect)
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
    pub fn is_named_by_flag(&self) -> bool {
        self.store != [unnamed_store()]
    }

    /// `arguments` are the stores that were named without a flag, if any.
    pub fn resolve(&self, arguments: &[PathBuf]) -> Result<Sources> {
        ensure!(
            arguments.is_empty() || !self.is_named_by_flag(),
            "the store is named both as an argument and by --store: give one of them"
        );
        let stores = if arguments.is_empty() { &self.store } else { arguments };
        let connect = self.connect.options();
        let parse_all = |names: &[PathBuf]| {
            names
                .iter()
                .map(|name| store::StoreLocation::parse(name, &connect))
                .collect::<Result<_>>()
        };
        Sources::new(parse_all(stores)?, parse_all(&self.versions)?, self.shards)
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
