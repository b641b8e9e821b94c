//! What a kind of remote has to provide.

use std::time::Duration;

use super::keys::Keys;

/// The error is a sentence for the user. It names the remote, and holds no secret.
pub(crate) type Answer<T> = Result<T, String>;

/// A service that keeps values under keys. It may lose any of them at any time.
pub(crate) trait Service: Send + Sync {
    /// What messages call it.
    fn name(&self) -> &str;

    fn keys(&self) -> &Keys;

    /// How many keys one call should carry.
    fn batch_size(&self) -> usize;

    /// For how long an entry that one job has seen is taken to be there by the next. It is zero
    /// where asking is cheap.
    fn recheck_after(&self) -> Duration;

    fn connect(&self) -> Answer<Box<dyn Connection>>;

    /// Deletes all of [`Self::keys`]. Returns their number, if the service tells it.
    fn clear(&self) -> Answer<Option<u64>>;
}

/// One thread's way to a [`Service`]. A call takes one round trip, and may block for any time.
pub(crate) trait Connection {
    /// The value of each key. A job that may write also renews the keys.
    fn get(&mut self, keys: &[String]) -> Answer<Vec<Option<Value>>>;

    /// Like [`Self::get`], but only as many bytes of each value as an entry has.
    fn get_starts(&mut self, keys: &[String]) -> Answer<Vec<Option<Value>>>;

    fn put(&mut self, values: Vec<(String, Vec<u8>)>) -> Answer<()>;
}

#[derive(Default)]
pub(crate) struct Value {
    pub bytes: Vec<u8>,
    /// Whether `bytes` is empty because the key has another Redis type, or a huge object.
    pub is_unread: bool,
    /// Whether it is time to renew it, and only writing it again can do that.
    pub needs_rewrite: bool,
}

impl Value {
    pub fn of(bytes: Vec<u8>) -> Self {
        Self { bytes, ..Self::default() }
    }

    pub fn unread() -> Self {
        Self { is_unread: true, ..Self::default() }
    }
}
