//! The flags that select records.

use anyhow::{Result, anyhow};
use globset::{GlobBuilder, GlobSetBuilder};

use crate::inspect::Filters;

#[derive(clap::Args)]
#[command(next_help_heading = "Filters")]
pub struct FilterArgs {
    /// Only records whose key, or Redis key, matches GLOB. Repeatable
    #[arg(long, value_name = "GLOB")]
    key: Vec<String>,

    /// Only this cascache namespace or LoomCache map. Repeatable
    #[arg(long, value_name = "NAME")]
    namespace: Vec<std::ffi::OsString>,

    /// Stop after N records
    #[arg(long, value_name = "N")]
    pub limit: Option<u64>,
}

impl FilterArgs {
    pub fn filters(&self) -> Result<Filters> {
        let mut globs = GlobSetBuilder::new();
        for pattern in &self.key {
            // Braces are common in Redis keys, so they stand for themselves.
            let literal_braces = pattern.replace('{', "[{]").replace('}', "[}]");
            let glob = GlobBuilder::new(&literal_braces).backslash_escape(true).build();
            globs.add(glob.map_err(|error| anyhow!("--key {pattern}: {}", error.kind()))?);
        }
        Ok(Filters {
            keys: Some(globs.build()?).filter(|_| !self.key.is_empty()),
            namespaces: self.namespace.iter().map(|name| name.as_encoded_bytes().into()).collect(),
        })
    }
}
