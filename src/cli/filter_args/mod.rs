//! The flags that select records.

mod time_before_end;

use std::sync::Arc;

use anyhow::{Result, ensure};

use self::time_before_end::{TimeArgument, end_of};
use super::arguments;
use crate::pipeline::Settings;
use crate::pipeline::filter::{AddressFilter, Filters, Grep, WhereCondition, glob_set};

#[derive(clap::Args)]
#[command(next_help_heading = "Filters")]
pub struct FilterArgs {
    /// Only records whose key, or Redis key, matches GLOB. Repeatable
    #[arg(long, value_name = "GLOB")]
    key: Vec<String>,

    /// Only this cascache namespace or LoomCache map. Repeatable
    #[arg(long, value_name = "NAME")]
    namespace: Vec<std::ffi::OsString>,

    /// Only records whose key, bytes or decoded view match REGEX
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
    grep: Option<Grep>,

    /// Only records for which this jq expression on their JSON is true. Integers are exact
    #[arg(long = "where", value_name = "EXPR", value_parser = |code: &str| code.parse().map(Arc::<WhereCondition>::new))]
    condition: Option<Arc<WhereCondition>>,

    /// Only what was recorded at TIME or later
    ///
    /// TIME is RFC 3339, or a duration such as 5m: that long before the input's end, or before now
    /// for a pipe or a server
    #[arg(long, value_name = "TIME", value_parser = TimeArgument::parse)]
    since: Option<TimeArgument>,

    /// Only what was recorded at TIME or earlier
    #[arg(long, value_name = "TIME", value_parser = TimeArgument::parse)]
    until: Option<TimeArgument>,

    /// Only records to or from this IP address, port, or both. Repeatable
    #[arg(long, value_name = "ADDRESS")]
    flow: Vec<AddressFilter>,

    /// Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable
    #[arg(long, value_name = "NAME")]
    op: Vec<String>,

    /// Stop after N records
    #[arg(long, value_name = "N")]
    pub limit: Option<u64>,
}

impl FilterArgs {
    /// With `has_plain_keys`, a `--key` is no pattern, but stands for itself. `settings` say how
    /// the inputs are read, should their end be needed.
    pub fn filters(&self, has_plain_keys: bool, settings: &Settings) -> Result<Filters> {
        let as_pattern = |key: &String| match has_plain_keys {
            true => {
                globset::escape(key).replace("[{]", "{").replace("[}]", "}").replace('\\', r"\\")
            }
            false => key.clone(),
        };
        let patterns: Vec<_> = self.key.iter().map(as_pattern).collect();
        let end = std::cell::LazyCell::new(|| end_of(arguments::inputs(), settings));
        let [since, until] = [self.since, self.until].map(|time| Some(time?.resolve(|| *end)));
        ensure!(
            since.zip(until).is_none_or(|(since, until)| since <= until),
            "--since is later than --until, so nothing could match"
        );
        Ok(Filters {
            keys: Some(glob_set("--key", &patterns)?).filter(|_| !self.key.is_empty()),
            key_patterns: self.key.clone(),
            namespaces: self.namespace.iter().map(|name| name.as_encoded_bytes().into()).collect(),
            since,
            until,
            flows: self.flow.clone(),
            operations: self.op.clone(),
            grep: self.grep.clone(),
            condition: self.condition.clone(),
        })
    }
}
