//! What a kind of remote has to provide.

use std::time::Duration;

use super::keys::Keys;

/// The error is a sentence for the user. It names the remote, and holds no secret.
pub(crate) type RemoteResult<T> = Result<T, String>;

/// A service that keeps values under keys. It may lose any of them at any time.
pub(crate) trait RemoteService: Send + Sync {
    /// What messages call it.
    fn name(&self) -> &str;

    fn keys(&self) -> &Keys;

    /// How many keys one call should carry.
    fn batch_size(&self) -> usize;

    /// For how long an entry that one job has seen is taken to be there by the next. It is zero
    /// where asking is cheap.
    fn recheck_after(&self) -> Duration;

    fn connect(&self) -> RemoteResult<Box<dyn RemoteConnection>>;

    /// Deletes all of [`Self::keys`]. Returns their number, if the service tells it.
    fn clear(&self) -> RemoteResult<Option<u64>>;
}

/// One thread's way to a [`RemoteService`]. A call takes one round trip, and may block for any time.
///
/// A call fails as a whole only if the service cannot be used at all. A failure that may concern
/// one key alone is in that key's place in the result.
pub(crate) trait RemoteConnection {
    /// The value of each key. A job that may write also renews the keys.
    fn get(&mut self, keys: &[String]) -> RemoteResult<Vec<KeyRead>>;

    /// Like [`Self::get`], but only as many bytes of each value as an entry has.
    fn get_starts(&mut self, keys: &[String]) -> RemoteResult<Vec<KeyRead>>;

    fn put(&mut self, values: Vec<(String, Vec<u8>)>) -> RemoteResult<Vec<RemoteResult<()>>>;
}

/// What a service answers for one key.
#[cfg_attr(
    not(feature = "object-storage"),
    allow(dead_code, reason = "only buckets need all of it")
)]
pub(crate) enum KeyRead {
    Found(RemoteValue),
    Absent,
    /// Access is denied. S3 says that of a missing key too, to a role that may not list the bucket.
    AbsentOrDenied(String),
    Failed(String),
}

impl KeyRead {
    /// For a caller that must know whether the key is there.
    pub fn certain(self) -> RemoteResult<Option<RemoteValue>> {
        match self {
            Self::Found(value) => Ok(Some(value)),
            Self::Absent => Ok(None),
            Self::AbsentOrDenied(problem) | Self::Failed(problem) => Err(problem),
        }
    }
}

impl From<Option<RemoteValue>> for KeyRead {
    fn from(value: Option<RemoteValue>) -> Self {
        value.map_or(Self::Absent, Self::Found)
    }
}

#[derive(Default)]
pub(crate) struct RemoteValue {
    pub bytes: Vec<u8>,
    /// Whether `bytes` is empty because the key has another Redis type, or a huge object.
    pub is_unread: bool,
    /// Whether it is time to renew it, and only writing it again can do that.
    pub needs_rewrite: bool,
}

impl RemoteValue {
    pub fn of(bytes: Vec<u8>) -> Self {
        Self { bytes, ..Self::default() }
    }

    pub fn unread() -> Self {
        Self { is_unread: true, ..Self::default() }
    }
}
