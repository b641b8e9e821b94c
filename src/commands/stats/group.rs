//! Counts by name, such as by namespace, in bounded memory.

use hashbrown::HashMap;

/// Further names are counted together, as [`OTHERS`].
const MOST_NAMES: usize = 10_000;
const OTHERS: &[u8] = b"(others)";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Amount {
    pub records: u64,
    pub bytes: u64,
}

impl Amount {
    #[inline]
    pub(super) fn add(&mut self, bytes: u64) {
        self.records += 1;
        self.bytes = self.bytes.saturating_add(bytes);
    }
}

/// A `T` for each name, in the order in which the names came.
#[derive(Clone, Debug, Default)]
pub(crate) struct ByName<T> {
    rows: Vec<(Vec<u8>, T)>,
    indices: HashMap<Vec<u8>, usize, foldhash::fast::RandomState>,
    /// The row that was asked for last, which is likely to be asked for next.
    latest: usize,
}

impl<T: Default> ByName<T> {
    /// Adds the row if it is new.
    #[inline]
    pub fn row(&mut self, name: &[u8]) -> &mut T {
        let index = self.index_of(name);
        &mut self.rows[index].1
    }

    /// The number of a name's row, which is added if it is new.
    #[inline]
    pub fn index_of(&mut self, name: &[u8]) -> usize {
        if self.rows.get(self.latest).is_none_or(|(latest, _)| latest != name) {
            self.latest = self.indices.get(name).copied().unwrap_or_else(|| self.add(name));
        }
        self.latest
    }

    #[cold]
    fn add(&mut self, name: &[u8]) -> usize {
        let name = if self.rows.len() < MOST_NAMES { name } else { OTHERS };
        *self.indices.entry_ref(name).or_insert_with(|| {
            self.rows.push((name.into(), T::default()));
            self.rows.len() - 1
        })
    }
}

impl<T> ByName<T> {
    pub fn get(&self, name: &[u8]) -> Option<&T> {
        self.indices.get(name).map(|&index| &self.rows[index].1)
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.rows.iter_mut().map(|(_, row)| row)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[u8], &T)> {
        self.rows.iter().map(|(name, row)| (&name[..], row))
    }
}
