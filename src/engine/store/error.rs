//! Why a store could not do what was asked.

use crate::codec::EncodeError;
use crate::input::redis::client::{ClientError, RedisError};

pub(crate) type Result<T, E = StoreError> = std::result::Result<T, E>;

/// A failure of a store. No message holds a password.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// The store was written by a later release.
    #[error(
        "the store {store} has format {found}, but this cachescope knows only format {supported}: \
         upgrade cachescope, or use another store"
    )]
    #[non_exhaustive]
    NewerFormat {
        /// The store's directory.
        store: String,
        /// The store's format version.
        found: u64,
        /// The newest format version that this release reads.
        supported: u64,
    },
    /// The store's files are not what a store's should be.
    #[error("the store {store} is damaged: {reason}. Move it away, and replay into a new one")]
    #[non_exhaustive]
    Damaged {
        /// The store's directory.
        store: String,
        /// What is wrong.
        reason: String,
    },
    /// The store's files could not be read or written.
    #[error("cannot use the store {store}: {reason}")]
    #[non_exhaustive]
    Storage {
        /// The store's directory.
        store: String,
        /// What the system said.
        reason: String,
    },
    /// Redis could not be reached, or refused a command. [`RedisError::kind`] says which.
    #[error(transparent)]
    Server(RedisError),
    /// The same as a message alone, from a store that
    /// [`RedisStore::connect`](super::RedisStore::connect) has made.
    #[error("{0}")]
    Redis(String),
    /// A key's version can be neither read nor advanced.
    #[error("the version of {key} is {found}, {problem}")]
    #[non_exhaustive]
    Version {
        /// The key, escaped and quoted.
        key: String,
        /// What stands for its version, escaped and quoted.
        found: String,
        /// Why that will not do.
        problem: &'static str,
    },
    /// A write would replace a frame of a cascache release that this crate does not know.
    #[error(
        "{key} holds a frame of wire version {wire_version}, which this cachescope does not know \
         and so does not replace: upgrade cachescope"
    )]
    #[non_exhaustive]
    UnknownRelease {
        /// The key, escaped and quoted.
        key: String,
        /// The frame's version byte.
        wire_version: u8,
    },
    /// A key or a value does not fit in a frame.
    #[error(transparent)]
    Encode(#[from] EncodeError),
    /// The system has no random numbers for a new fence.
    #[error("cannot make a fence: {0}")]
    Random(String),
}

impl From<ClientError> for StoreError {
    fn from(error: ClientError) -> Self {
        Self::Server(RedisError(error))
    }
}
