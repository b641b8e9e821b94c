//! A store's directory as the input of another command. Nothing here changes the store.

use std::path::Path;

use anyhow::Result;

use super::holders::{self, Holder, rank};
use super::judged::Judged;
use super::key::Key;
use super::keyspace::{Keyspace, Next};
use crate::codec::Format;
use crate::codec::keys::{Current, Layout, Role};
use crate::engine::store::{Address, Scan};
use crate::engine::{EmbeddedStore, history};
use crate::report::Totals;

fn open(directory: &Path) -> Result<Keyspace> {
    let store = EmbeddedStore::open_existing(directory)?;
    Ok(Keyspace::new(vec![Box::new(store)], Vec::new(), true, None))
}

/// Passes on every single, bulk and value of a map, served or not. Go's outputs are not among them:
/// they are a build cache, in [`BuildCache::directory_in`](crate::engine::BuildCache::directory_in).
pub(crate) fn for_each_entry(
    directory: &Path,
    mut visit: impl FnMut(&Judged<'_>) -> Result<()>,
) -> Result<()> {
    let scan = || Scan::new(&[Some(Role::Single), Some(Role::Bulk), None], None);
    open(directory)?.walk(scan, &mut Totals::default(), |_, _, page, _| {
        page.iter().try_for_each(&mut visit).map(|()| Next::Page)
    })
}

/// What a store has of one key.
pub(crate) struct KeyReport {
    /// In the order in which a read tries them: see [`holders::deciding`].
    pub holders: Vec<Holder>,
    /// The version key of each layout that has one.
    pub versions: Vec<(Layout, Current)>,
    /// Blocks of history that cannot be read, and may have held events of the key.
    pub damaged_blocks: u64,
}

/// Reads a key as a CASC and as a LoomCache key, and passes on its history, oldest first.
pub(crate) fn read_key(
    directory: &Path,
    namespace: &[u8],
    name: &[u8],
    visit: &mut dyn FnMut(&history::Event<'_>),
) -> Result<KeyReport> {
    let keyspace = &mut open(directory)?;
    let key = Key { namespace: namespace.into(), name: name.into(), format: None, layout: None };
    let mut holders = holders::singles(keyspace, &key)?;
    holders.extend(holders::at(keyspace, &key, &[Address::map(namespace, name)])?);
    let before_bulks = holders.len();
    holders::for_each_bulk(keyspace, &key, |_, bulk| {
        holders.push(bulk);
        Ok(())
    })?;
    holders[before_bulks..].sort_by_key(|bulk| rank(&bulk.row));

    let store = &mut *keyspace.parts[0];
    let stored =
        store.read(&Layout::NEWEST_FIRST.map(|layout| key.address(Role::Version, layout)))?;
    let versions =
        Layout::NEWEST_FIRST.into_iter().zip(stored).filter(|(_, found)| found.is_some());
    let versions =
        versions.map(|(layout, found)| (layout, Current::read(layout, found.as_deref())));
    history::read_key(store, (Format::Casc, namespace, name), visit)?;
    let damaged_blocks = history::read_key(store, (Format::Loom, namespace, name), visit)?;
    Ok(KeyReport { holders, versions: versions.collect(), damaged_blocks })
}
