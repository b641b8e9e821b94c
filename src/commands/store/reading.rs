//! A store's directory as the input of another command. Nothing here changes the store.

use std::path::Path;

use anyhow::Result;

use super::judged::Judged;
use super::keyspace::{Keyspace, Next};
use crate::codec::keys::Role;
use crate::engine::EmbeddedStore;
use crate::engine::store::Scan;
use crate::report::Totals;

/// Passes on every single, bulk and value of a map, served or not. Go's outputs are not among them:
/// they are a build cache, in [`BuildCache::directory_in`](crate::engine::BuildCache::directory_in).
pub(crate) fn for_each_entry(
    directory: &Path,
    mut visit: impl FnMut(&Judged<'_>) -> Result<()>,
) -> Result<()> {
    let scan = || Scan::new(&[Some(Role::Single), Some(Role::Bulk), None], None);
    let store = Box::new(EmbeddedStore::open_existing(directory)?);
    Keyspace::new(vec![store], Vec::new(), true, None).walk(
        scan,
        &mut Totals::default(),
        |_, _, page, _| page.iter().try_for_each(&mut visit).map(|()| Next::Page),
    )
}
