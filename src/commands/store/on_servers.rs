//! Reads the servers of a `store` command as `validate` and `repair` do: every database of each.

use anyhow::Result;

use super::location::{Sources, StoreLocation};
use crate::input::url::ServerUrl;
use crate::pipeline::{RedisOptions, Settings, Sink};
use crate::report::Totals;
use crate::sources::{Input, Reading};

pub(super) struct Servers {
    pub shards: Vec<ServerUrl>,
    versions: Vec<ServerUrl>,
    is_every_shard: bool,
}

impl Servers {
    /// `None` if any of the stores is a directory.
    pub fn of(sources: &Sources) -> Option<Self> {
        let urls = |locations: &[StoreLocation]| -> Option<Vec<_>> {
            let url = |at: &StoreLocation| {
                if let StoreLocation::Server(url) = at { Some(url.clone()) } else { None }
            };
            locations.iter().map(url).collect()
        };
        let (shards, versions) = (urls(sources.stores())?, urls(&sources.versions)?);
        Some(Self { shards, versions, is_every_shard: sources.is_every_shard })
    }

    pub fn read(&self, sink: &mut dyn Sink) -> Result<Totals> {
        let version_inputs = self.versions.iter().map(|url| url.to_string().into()).collect();
        let redis = RedisOptions {
            are_shards: self.is_every_shard,
            version_inputs,
            ..RedisOptions::default()
        };
        let settings = Settings { redis, ..Settings::default() };
        let mut reading = Reading::new(&settings, sink);
        reading.take_versions_from(&self.versions);
        reading.read_inputs(&self.shards.iter().cloned().map(Input::Server).collect::<Vec<_>>())?;
        Ok(reading.into_totals())
    }
}
