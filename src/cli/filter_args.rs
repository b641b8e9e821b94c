//! The flags that select records.

use std::sync::Arc;

use anyhow::{Result, ensure};

use crate::pipeline::filter::{Address, Condition, Filters, Grep, glob_set};
use crate::report::units::parse_time;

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
    #[arg(long = "where", value_name = "EXPR", value_parser = |code: &str| code.parse().map(Arc::<Condition>::new))]
    condition: Option<Arc<Condition>>,

    /// Only what was recorded at TIME (RFC 3339) or later
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<i128>,

    /// Only what was recorded at TIME (RFC 3339) or earlier
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<i128>,

    /// Only records to or from this IP address, port, or both. Repeatable
    #[arg(long, value_name = "ADDRESS")]
    flow: Vec<Address>,

    /// Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable
    #[arg(long, value_name = "NAME")]
    op: Vec<String>,

    /// Stop after N records
    #[arg(long, value_name = "N")]
    pub limit: Option<u64>,
}

impl FilterArgs {
    /// With `has_plain_keys`, a `--key` is no pattern, but stands for itself.
    pub fn filters(&self, has_plain_keys: bool) -> Result<Filters> {
        let as_pattern = |key: &String| match has_plain_keys {
            true => {
                globset::escape(key).replace("[{]", "{").replace("[}]", "}").replace('\\', r"\\")
            }
            false => key.clone(),
        };
        let patterns: Vec<_> = self.key.iter().map(as_pattern).collect();
        ensure!(
            self.since.zip(self.until).is_none_or(|(since, until)| since <= until),
            "--since is later than --until, so nothing could match"
        );
        Ok(Filters {
            keys: Some(glob_set("--key", &patterns)?).filter(|_| !self.key.is_empty()),
            key_patterns: self.key.clone(),
            namespaces: self.namespace.iter().map(|name| name.as_encoded_bytes().into()).collect(),
            since: self.since,
            until: self.until,
            flows: self.flow.clone(),
            operations: self.op.clone(),
            grep: self.grep.clone(),
            condition: self.condition.clone(),
        })
    }
}
