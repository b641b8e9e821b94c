//! Where the history of a state's keys is. It stays on disk, since a hot key has millions of events.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::engine::EmbeddedStore;
use crate::engine::history::{self, HistoryLine};
use crate::os::output::Unfinished;
use crate::pipeline::Filters;

#[derive(Default)]
pub(crate) struct KeyHistory {
    stores: Vec<PathBuf>,
    /// Whether a replay has met the key in a bulk.
    pub(super) has_bulk: bool,
    /// Keeps a replay's own store from being removed.
    scratch: Option<Unfinished>,
}

impl KeyHistory {
    pub(super) fn add_store(&mut self, directory: &Path) {
        self.stores.push(directory.into());
    }

    pub(super) fn add_scratch_store(&mut self, directory: Unfinished) {
        self.stores.push(self.scratch.insert(directory).path().into());
    }

    /// Visits the events of a key in the namespaces of `filters`, oldest first. Returns the number
    /// of blocks that cannot be read.
    pub fn read(
        &self,
        key: &[u8],
        filters: &Filters,
        mut visit: impl FnMut(&HistoryLine<'_>),
    ) -> Result<u64> {
        let namespaces = &filters.namespaces;
        let is_wanted = |event: &HistoryLine<'_>| {
            namespaces.is_empty()
                || event.namespace.is_none_or(|name| namespaces.iter().any(|wanted| wanted == name))
        };
        let mut damaged_blocks = 0;
        for directory in &self.stores {
            let store = &mut EmbeddedStore::open_existing(directory)?;
            damaged_blocks += history::read_name(store, key, is_wanted, &mut visit)?;
        }
        Ok(damaged_blocks)
    }
}
