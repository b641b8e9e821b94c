//! Named maps, with the operations of LoomCache's.

use super::store::{Address, Change, Expected, Result, Step, Store};

/// Keys and values under a name. Each operation is atomic.
///
/// ```
/// use cachescope::engine::{EmbeddedStore, Map};
///
/// let directory = tempfile::tempdir()?;
/// let mut store = EmbeddedStore::open(directory.path())?;
/// let mut locks = Map::new(&mut store, "locks");
/// assert!(locks.put_if_absent(b"job", b"alice")?);
/// assert!(!locks.compare_and_swap(b"job", b"bob", b"carol")?);
/// assert_eq!(locks.get(b"job")?, Some(b"alice".to_vec()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Map<'s> {
    store: &'s mut dyn Store,
    name: Vec<u8>,
}

impl<'s> Map<'s> {
    /// The map of this name. One that was never written to is empty.
    pub fn new(store: &'s mut dyn Store, name: impl AsRef<[u8]>) -> Self {
        Self { store, name: name.as_ref().into() }
    }

    /// A key's value.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn get(&mut self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        self.store.read_one(Address::map(&self.name, key))
    }

    /// Sets a key's value.
    ///
    /// # Errors
    ///
    /// If the store cannot be written.
    pub fn put(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        let change = Change::put(Address::map(&self.name, key), value);
        self.store.commit_one(Step::always(change)).map(drop)
    }

    /// Sets the value of a key that has none, and says whether it did.
    ///
    /// # Errors
    ///
    /// If the store cannot be written.
    pub fn put_if_absent(&mut self, key: &[u8], value: &[u8]) -> Result<bool> {
        let change = Change::put(Address::map(&self.name, key), value);
        self.store.commit_one(Step::when(Expected::Absent, change))
    }

    /// Replaces a key's value if it is `old`, and says whether it did.
    ///
    /// # Errors
    ///
    /// If the store cannot be written.
    pub fn compare_and_swap(&mut self, key: &[u8], old: &[u8], new: &[u8]) -> Result<bool> {
        let change = Change::put(Address::map(&self.name, key), new);
        self.store.commit_one(Step::when(Expected::Value(old), change))
    }

    /// Removes a key, and says whether it was there.
    ///
    /// # Errors
    ///
    /// If the store cannot be written.
    pub fn delete(&mut self, key: &[u8]) -> Result<bool> {
        let change = Change::delete(Address::map(&self.name, key));
        self.store.commit_one(Step::when(Expected::Present, change))
    }

    /// Removes every key, and returns their number.
    ///
    /// # Errors
    ///
    /// If the store cannot be written.
    pub fn clear(&mut self) -> Result<u64> {
        self.store.clear_map(&self.name)
    }
}
