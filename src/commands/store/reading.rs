//! A store's directory as the input of another command. Nothing here changes the store.

use std::path::Path;

use anyhow::Result;

use super::judged::Judged;
use super::keyspace::{Keyspace, Next};
use crate::codec::casc::Stamp;
use crate::codec::keys::Role;
use crate::engine::EmbeddedStore;
use crate::engine::store::Row;
use crate::engine::store::Scan;
use crate::report::{Totals, Verdict};

pub(crate) struct StoredEntry<'a, 'b> {
    pub row: &'a Row,
    pub state: &'b Judged<'a>,
}

impl<'a> StoredEntry<'a, '_> {
    pub fn describe_failure(&self) -> Option<String> {
        self.state.stamp_fault.and_then(|_| self.state.describe_failure())
    }

    pub fn failed_version(&self) -> Option<(&'a [u8], Option<Stamp>)> {
        let fault = self.state.stamp_fault?;
        Some((fault.member.unwrap_or(&self.row.key), fault.current_stamp()))
    }
}

impl Judged<'_> {
    pub fn verdict_of(&self, _: &Row) -> Verdict {
        self.judgement.verdict
    }
}

/// Passes on every single, bulk and value of a map, served or not. Go's outputs are not among them:
/// they are a build cache, in [`BuildCache::directory_in`](crate::engine::BuildCache::directory_in).
pub(crate) fn for_each_entry(
    directory: &Path,
    mut visit: impl FnMut(&StoredEntry<'_, '_>) -> Result<()>,
) -> Result<()> {
    let scan = || Scan::new(&[Some(Role::Single), Some(Role::Bulk), None], None);
    let store = Box::new(EmbeddedStore::open_existing(directory)?);
    Keyspace::new(vec![store], Vec::new(), true, None).walk(
        scan,
        &mut Totals::default(),
        |_, _, page, _| {
            page.iter()
                .try_for_each(|it| visit(&StoredEntry { row: it.row, state: it }))
                .map(|()| Next::Page)
        },
    )
}
