//! Gathers small records by key, and hands them on in batches.

mod cold;
mod record;

use std::fmt;

use hashbrown::HashMap;

use self::cold::{CellIndex, Cold};
use self::record::{Packer, RecordUnpacker, StoredRecord};

/// The limits of a [`BufferCache`]. A record costs its stored length plus 4; keys cost nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BufferConfig {
    /// The most that all hot buffers together may cost.
    pub max_capacity: usize,
    /// The most that one key's buffer may cost.
    pub max_buffer_length: usize,
    /// The number of cells in each cold bucket: a multiple of 64.
    pub cells_per_bucket: usize,
    /// The cell size of each cold bucket, in ascending order.
    pub buckets: Vec<usize>,
    /// Whether each record is held as an LZ4 block. It comes out as it went in.
    pub compression: bool,
}

impl Default for BufferConfig {
    /// 32 MiB of hot buffers, 1 MiB a key, and 13 MiB of cells.
    fn default() -> Self {
        Self {
            max_capacity: 32 << 20,
            max_buffer_length: 1 << 20,
            cells_per_bucket: 4096,
            buckets: vec![256, 1024, 2048],
            compression: false,
        }
    }
}

/// Why a [`BufferConfig`] was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BufferConfigError {
    /// One key could hold more than the whole cache.
    #[error("max_buffer_length is greater than max_capacity")]
    BufferOverCapacity,
    /// `cells_per_bucket` is not allowed.
    #[error("cells_per_bucket is {0}, expected a positive multiple of 64")]
    CellsPerBucket(usize),
    /// A bucket has smaller cells than the one before it.
    #[error("the buckets' cell sizes are not in ascending order")]
    BucketOrder,
    /// The cells cannot be allocated.
    #[error("the buckets need more memory than can be had")]
    TooLarge,
}

/// What a [`BufferCache`] holds, and how often it has flushed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BufferMetrics {
    /// The number of buffers that the callback has accepted.
    pub total_flushes: u64,
    /// The number of keys with a hot buffer.
    pub hot_entries: usize,
    /// What the hot buffers cost together.
    pub hot_size: usize,
    /// The number of occupied cells.
    pub cold_entries: usize,
    /// The size of the occupied cells together.
    pub cold_size: usize,
    /// The share of each bucket's cells that is occupied.
    pub fill_ratios: Vec<f64>,
}

/// Gathers records by key in bounded memory, and passes each key's records to a callback, joined
/// by `\n` and in the order in which they were put.
///
/// A key's first record takes a preallocated cell; a second one moves the key to a hot buffer.
/// When the callback fails, the buffer that it refused stays in the cache, and the record that was
/// being put is not taken. Dropping the cache does not flush it.
///
/// ```
/// use cachescope::engine::{BufferCache, BufferConfig};
///
/// let mut batches = Vec::new();
/// let mut cache = BufferCache::new(BufferConfig::default(), |key: &[u8], records: &[u8]| {
///     batches.push((key.to_vec(), records.to_vec()));
///     Ok::<(), std::io::Error>(())
/// })?;
/// cache.put(b"eu", b"one")?;
/// cache.put(b"eu", b"two")?;
/// cache.flush()?;
/// assert_eq!(batches, [(b"eu".to_vec(), b"one\ntwo".to_vec())]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct BufferCache<F> {
    max_capacity: usize,
    max_buffer_length: usize,
    packer: Option<Packer>,
    cold: Cold,
    hot: HashMap<Vec<u8>, Vec<u8>, foldhash::fast::RandomState>,
    hot_size: usize,
    outlet: FlushOutlet<F>,
}

struct FlushOutlet<F> {
    on_flush: F,
    unpacker: RecordUnpacker,
    flushes: u64,
}

impl<E, F: FnMut(&[u8], &[u8]) -> Result<(), E>> FlushOutlet<F> {
    fn send_stored(&mut self, key: &[u8], stored: &[u8]) -> Result<(), E> {
        (self.on_flush)(key, self.unpacker.join(stored)).map(|()| self.flushes += 1)
    }
}

impl<E, F: FnMut(&[u8], &[u8]) -> Result<(), E>> BufferCache<F> {
    /// A cache that calls `on_flush` with a key and its records.
    ///
    /// # Errors
    ///
    /// If the limits or the buckets of `config` contradict each other, or are too large for memory.
    pub fn new(config: BufferConfig, on_flush: F) -> Result<Self, BufferConfigError> {
        if config.max_buffer_length > config.max_capacity {
            return Err(BufferConfigError::BufferOverCapacity);
        }
        if config.cells_per_bucket == 0 || !config.cells_per_bucket.is_multiple_of(64) {
            return Err(BufferConfigError::CellsPerBucket(config.cells_per_bucket));
        }
        if !config.buckets.is_sorted() {
            return Err(BufferConfigError::BucketOrder);
        }
        let cold = Cold::new(&config.buckets, config.cells_per_bucket);
        Ok(Self {
            max_capacity: config.max_capacity,
            max_buffer_length: config.max_buffer_length,
            packer: config.compression.then(Packer::default),
            cold: cold.ok_or(BufferConfigError::TooLarge)?,
            hot: HashMap::default(),
            hot_size: 0,
            outlet: FlushOutlet { on_flush, unpacker: RecordUnpacker::default(), flushes: 0 },
        })
    }

    /// Adds a record to a key. One that costs more than `max_buffer_length` goes straight to the
    /// callback, after the key's earlier ones.
    ///
    /// # Errors
    ///
    /// The callback's error. The refused buffer stays, and `record` is not taken.
    pub fn put(&mut self, key: &[u8], record: &[u8]) -> Result<(), E> {
        let Some(mut packer) = self.packer.take() else {
            return self.put_stored(key, record, StoredRecord::plain(record));
        };
        let outcome = self.put_stored(key, record, packer.pack(record));
        self.packer = Some(packer);
        outcome
    }

    /// Passes everything to the callback: the buckets in order, then the hot buffers.
    ///
    /// # Errors
    ///
    /// The callback's first error. What it has not accepted stays.
    pub fn flush(&mut self) -> Result<(), E> {
        (0..self.cold.buckets().len()).try_for_each(|bucket| self.flush_bucket(bucket))?;
        self.flush_hot()
    }

    fn put_stored(&mut self, key: &[u8], record: &[u8], stored: StoredRecord<'_>) -> Result<(), E> {
        let cost = stored.cost();
        if cost > self.max_buffer_length || !stored.fits_prefix() {
            self.flush_key(key)?;
            return (self.outlet.on_flush)(key, record).map(|()| self.outlet.flushes += 1);
        }
        if let Some(cell) = self.cold.find(key) {
            self.promote(key, cell)?;
        }
        if let Some(buffer) = self.hot.get_mut(key) {
            if cost > self.max_capacity - self.hot_size {
                self.flush_hot()?;
            } else if cost > self.max_buffer_length - buffer.len() {
                self.flush_key(key)?;
            } else {
                stored.append_to(buffer);
                self.hot_size += cost;
                return Ok(());
            }
        }
        self.place(key, stored)
    }

    /// Stores the first record of a key.
    fn place(&mut self, key: &[u8], stored: StoredRecord<'_>) -> Result<(), E> {
        if let Some(bucket) = self.cold.bucket_for(stored.cost()) {
            if self.cold.buckets()[bucket].is_full() {
                self.flush_bucket(bucket)?;
            }
            self.cold.insert(bucket, key, stored);
        } else {
            self.reserve_hot(stored.cost())?;
            let mut buffer = Vec::with_capacity(stored.cost());
            stored.append_to(&mut buffer);
            self.hot.insert(key.into(), buffer);
        }
        Ok(())
    }

    fn promote(&mut self, key: &[u8], cell: CellIndex) -> Result<(), E> {
        self.reserve_hot(self.cold.stored(cell).len())?;
        self.hot.insert(key.into(), self.cold.stored(cell).into());
        self.cold.remove(cell);
        Ok(())
    }

    fn reserve_hot(&mut self, cost: usize) -> Result<(), E> {
        if cost > self.max_capacity - self.hot_size {
            self.flush_hot()?;
        }
        self.hot_size += cost;
        Ok(())
    }

    fn flush_key(&mut self, key: &[u8]) -> Result<(), E> {
        if let Some(cell) = self.cold.find(key) {
            self.outlet.send_stored(key, self.cold.stored(cell))?;
            self.cold.remove(cell);
        } else if let Some(buffer) = self.hot.get(key) {
            self.outlet.send_stored(key, buffer)?;
            self.hot_size -= buffer.len();
            self.hot.remove(key);
        }
        Ok(())
    }

    fn flush_bucket(&mut self, bucket: usize) -> Result<(), E> {
        self.cold.drain(bucket, |key, stored| self.outlet.send_stored(key, stored))
    }

    fn flush_hot(&mut self) -> Result<(), E> {
        let (entries, mut outcome) = (self.hot.len(), Ok(()));
        self.hot.retain(|key, buffer| {
            if outcome.is_ok() {
                outcome = self.outlet.send_stored(key, buffer);
                self.hot_size -= if outcome.is_ok() { buffer.len() } else { 0 };
            }
            outcome.is_err()
        });
        // A flush walks the whole table, so one that once held many keys must not stay large.
        self.hot.shrink_to(entries * 2);
        outcome
    }
}

impl<F> BufferCache<F> {
    /// What the cache holds at this moment.
    pub fn metrics(&self) -> BufferMetrics {
        let buckets = self.cold.buckets();
        BufferMetrics {
            total_flushes: self.outlet.flushes,
            hot_entries: self.hot.len(),
            hot_size: self.hot_size,
            cold_entries: buckets.iter().map(|bucket| bucket.occupied()).sum(),
            cold_size: buckets.iter().map(|bucket| bucket.occupied() * bucket.cell_size).sum(),
            fill_ratios: buckets.iter().map(|bucket| bucket.fill_ratio()).collect(),
        }
    }
}

impl<F> fmt::Debug for BufferCache<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BufferCache").field("metrics", &self.metrics()).finish_non_exhaustive()
    }
}
