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
///
/// A call fails as a whole only if the service cannot be used at all. A failure that may concern
/// one key alone is in that key's place in the result.
pub(crate) trait Connection {
    /// The value of each key. A job that may write also renews the keys.
    fn get(&mut self, keys: &[String]) -> Answer<Vec<Fetched>>;

    /// Like [`Self::get`], but only as many bytes of each value as an entry has.
    fn get_starts(&mut self, keys: &[String]) -> Answer<Vec<Fetched>>;

    fn put(&mut self, values: Vec<(String, Vec<u8>)>) -> Answer<Vec<Answer<()>>>;
}

/// What a service answers for one key.
pub(crate) enum Fetched {
    Found(Value),
    Absent,
    /// Access is denied. S3 says that of a missing key too, to a role that may not list the bucket.
    AbsentOrDenied(String),
    Failed(String),
}

impl Fetched {
    /// For a caller that must know whether the key is there.
    pub fn certain(self) -> Answer<Option<Value>> {
        match self {
            Self::Found(value) => Ok(Some(value)),
            Self::Absent => Ok(None),
            Self::AbsentOrDenied(problem) | Self::Failed(problem) => Err(problem),
        }
    }
}

impl From<Option<Value>> for Fetched {
    fn from(value: Option<Value>) -> Self {
        value.map_or(Self::Absent, Self::Found)
    }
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
