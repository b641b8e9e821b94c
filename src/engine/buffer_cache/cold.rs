//! Preallocated cells, for keys that have one record.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::record::StoredRecord;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct CellIndex {
    bucket: usize,
    index: usize,
}

pub(super) struct SizeClass {
    pub cell_size: usize,
    cells: Vec<u8>,
    /// The key of each cell. A free cell keeps its allocation for the next.
    keys: Vec<Vec<u8>>,
    is_occupied: Vec<bool>,
    free: Vec<usize>,
}

impl SizeClass {
    fn new(cell_size: usize, count: usize) -> Option<Self> {
        Some(Self {
            cell_size,
            cells: filled(0, cell_size.checked_mul(count)?)?,
            keys: filled(Vec::new(), count)?,
            is_occupied: filled(false, count)?,
            free: (0..count).rev().collect(),
        })
    }

    pub fn is_full(&self) -> bool {
        self.free.is_empty()
    }

    pub fn occupied(&self) -> usize {
        self.keys.len() - self.free.len()
    }

    pub fn fill_ratio(&self) -> f64 {
        self.occupied() as f64 / self.keys.len() as f64
    }
}

fn filled<T: Clone>(value: T, length: usize) -> Option<Vec<T>> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(length).ok()?;
    vector.resize(length, value);
    Some(vector)
}

pub(super) struct Cold {
    buckets: Vec<SizeClass>,
    index: HashTable<CellIndex>,
    hasher: foldhash::fast::RandomState,
}

impl Cold {
    pub fn new(cell_sizes: &[usize], count: usize) -> Option<Self> {
        let buckets = cell_sizes.iter().map(|&size| SizeClass::new(size, count));
        let buckets = buckets.collect::<Option<_>>()?;
        Some(Self { buckets, index: HashTable::new(), hasher: Default::default() })
    }

    pub fn buckets(&self) -> &[SizeClass] {
        &self.buckets
    }

    pub fn bucket_for(&self, cost: usize) -> Option<usize> {
        self.buckets.iter().position(|bucket| bucket.cell_size >= cost)
    }

    pub fn find(&self, key: &[u8]) -> Option<CellIndex> {
        let is_it = |cell: &CellIndex| key_of(&self.buckets, *cell) == key;
        self.index.find(self.hasher.hash_one(key), is_it).copied()
    }

    /// The cell's record, with its prefix.
    pub fn stored(&self, cell: CellIndex) -> &[u8] {
        let bucket = &self.buckets[cell.bucket];
        let bytes = &bucket.cells[cell.index * bucket.cell_size..];
        &bytes[..StoredRecord::first_in(bytes).map_or(0, StoredRecord::cost)]
    }

    pub fn insert(&mut self, number: usize, key: &[u8], stored: StoredRecord<'_>) {
        let bucket = &mut self.buckets[number];
        let index = bucket.free.pop().expect("a full bucket is flushed first");
        stored.copy_to(&mut bucket.cells[index * bucket.cell_size..]);
        key.clone_into(&mut bucket.keys[index]);
        bucket.is_occupied[index] = true;
        let rehash = |cell: &CellIndex| self.hasher.hash_one(key_of(&self.buckets, *cell));
        self.index.insert_unique(
            self.hasher.hash_one(key),
            CellIndex { bucket: number, index },
            rehash,
        );
    }

    pub fn remove(&mut self, cell: CellIndex) {
        let hash = self.hasher.hash_one(key_of(&self.buckets, cell));
        if let Ok(entry) = self.index.find_entry(hash, |other| *other == cell) {
            entry.remove();
        }
        let bucket = &mut self.buckets[cell.bucket];
        bucket.is_occupied[cell.index] = false;
        bucket.free.push(cell.index);
    }

    /// Frees each cell of a bucket that `send` accepts, and stops at the first that it does not.
    pub fn drain<E>(
        &mut self,
        bucket: usize,
        mut send: impl FnMut(&[u8], &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        for index in 0..self.buckets[bucket].keys.len() {
            if self.buckets[bucket].is_occupied[index] {
                let cell = CellIndex { bucket, index };
                send(key_of(&self.buckets, cell), self.stored(cell))?;
                self.remove(cell);
            }
        }
        Ok(())
    }
}

fn key_of(buckets: &[SizeClass], cell: CellIndex) -> &[u8] {
    &buckets[cell.bucket].keys[cell.index]
}
