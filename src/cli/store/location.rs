//! Which store a command uses.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use crate::cli::OutputArgs;
use crate::engine::store::format;
use crate::engine::{BuildCache, EmbeddedStore, RedisStore, Store};
use crate::input::redis::client::{display_name, is_url};

const DEFAULT: &str = ".cachescope";
const VARIABLE: &str = "CACHESCOPE_STORE";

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

    fn url(&self) -> Option<&str> {
        self.store.to_str().filter(|text| is_url(text))
    }

    /// `None` for Redis.
    pub fn directory(&self) -> Result<Option<&Path>> {
        if self.url().is_some() {
            return Ok(None);
        }
        // Or a mistyped URL would become a directory, with its password in the name.
        if self.store.to_string_lossy().contains("://") {
            let name = display_name(&self.store.to_string_lossy());
            bail!("{name} is no store: expected a directory, or a redis:// or rediss:// URL");
        }
        Ok(Some(&self.store))
    }

    /// Opens the store, and creates it if need be.
    pub fn create(&self) -> Result<Box<dyn Store>> {
        Ok(match self.directory()? {
            Some(directory) => Box::new(EmbeddedStore::open(directory)?),
            None => Box::new(RedisStore::connect(self.url().unwrap_or_default())?),
        })
    }

    /// Opens the store without creating it. One that is not there is empty, and gets a note.
    pub fn open(&self, reporting: &OutputArgs) -> Result<Box<dyn Store>> {
        let Some(directory) = self.directory()? else { return self.create() };
        if !directory.exists() {
            let name = directory.display();
            reporting
                .options()
                .note(format_args!("there is no store at {name}: `replay` fills one"));
        }
        Ok(Box::new(EmbeddedStore::open_existing(directory)?))
    }

    /// The directory of a store that must be there. `None` for Redis.
    pub fn existing_directory(&self) -> Result<Option<&Path>> {
        let Some(directory) = self.directory()? else { return Ok(None) };
        if !directory.exists() {
            bail!("there is no store at {}: give --store", directory.display());
        }
        Ok(Some(directory))
    }

    /// Go's outputs, which only a directory holds.
    pub fn build_cache(&self) -> Result<Option<BuildCache>> {
        let Some(directory) = self.directory()? else { return Ok(None) };
        format::check(directory)?;
        Ok(Some(BuildCache::open(BuildCache::directory_in(directory))?))
    }

    pub fn required_build_cache(&self) -> Result<BuildCache> {
        self.build_cache()?.ok_or_else(|| {
            anyhow::anyhow!("Go's outputs are files, which Redis cannot hold: give --store DIR")
        })
    }
}
