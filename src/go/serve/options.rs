//! What `serve` can be told.

use std::path::PathBuf;
use std::time::Duration;

use crate::input::remote::RemoteOptions;

pub(crate) struct ServeOptions {
    pub store: PathBuf,
    /// Whether the content of a hit is checked, and not only its size.
    pub verifies: bool,
    pub is_read_only: bool,
    pub max_size: Option<u64>,
    pub max_age: Option<MaxAge>,
    /// A Go cache directory to copy from.
    pub seed: Option<PathBuf>,
    pub remote: Option<RemoteOptions>,
    pub prints_stats: bool,
    /// Where transcripts are saved.
    pub record: Option<PathBuf>,
}

/// How long a file may go unused.
#[derive(Clone, Copy)]
pub(crate) enum MaxAge {
    Of(Duration),
    Unlimited,
}
