//! What a store holds, and what has happened to a key in it.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::Summary;
use crate::codec::Format;
use crate::codec::casc::Stamp;
use crate::commands::store::{Key, Selection, Sources, StoreLocation, history, list};
use crate::engine::StoreError;
use crate::engine::history::HistoryLine;
use crate::input::redis::client::ConnectOptions;
use crate::input::url::argument_name;
use crate::report::ReportOptions;

/// Looks into a store as `cachescope store list` and `store history` do, and changes nothing.
///
/// ```
/// use cachescope::codec::Format;
/// use cachescope::{Reader, StoreReader};
///
/// let directory = tempfile::tempdir()?;
/// Reader::new().replay(["fixtures/shop/after.rdb"], &directory, |_| {})?;
///
/// let store = StoreReader::new(&directory);
/// let (entries, summary) = store.list_namespace("product")?;
/// assert!(summary.is_complete());
/// let history = store.history(Format::Casc, "product", &entries[0].key)?;
/// assert_eq!(history.events[0].source, "fixtures/shop/after.rdb");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct StoreReader {
    stores: Vec<PathBuf>,
    versions: Vec<PathBuf>,
    is_every_shard: bool,
}

/// A key that a read would serve.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListedEntry {
    /// `Casc`, `Loom`, or `Cacheprog` for an output of Go's.
    pub format: Format,
    /// The cascache namespace, or the LoomCache map.
    pub namespace: Vec<u8>,
    /// For an output of Go's, its action ID in hex.
    pub key: Vec<u8>,
    /// The bytes of its value.
    pub size: u64,
    /// The hash of its value.
    pub sha256: [u8; 32],
    /// The version that a CASC value was written under.
    pub stamp: Option<Stamp>,
    /// `None` if it lives for ever.
    pub expires_at: Option<SystemTime>,
}

/// What has happened to a key.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct History {
    /// The oldest first.
    pub events: Vec<HistoryEvent>,
    /// Blocks of history that cannot be read. If there are any, events may be missing.
    pub damaged_blocks: u64,
}

/// One operation on a key.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HistoryEvent {
    /// Such as `put` or `invalidate`.
    pub operation: String,
    /// Such as `stored` or `refused`.
    pub outcome: String,
    /// The version that it wrote or saw.
    pub stamp: Option<Stamp>,
    /// The bytes of its value.
    pub size: Option<u64>,
    /// When it was recorded, if the input tells that.
    pub time: Option<SystemTime>,
    /// The input that it was replayed from.
    pub source: String,
    /// In a capture, the sender and the receiver.
    pub flow: Option<String>,
    /// Counted in the input, or in the flow.
    pub offset: Option<u64>,
}

impl StoreReader {
    /// For a directory, or a `redis://` URL with any password in it. Nothing is opened yet.
    pub fn new(store: impl AsRef<Path>) -> Self {
        Self { is_every_shard: false, ..Self::shards([store]) }
    }

    /// For all the parts of one keyspace, as `--shards` says.
    pub fn shards(stores: impl IntoIterator<Item: AsRef<Path>>) -> Self {
        let stores = stores.into_iter().map(|store| store.as_ref().into()).collect();
        Self { stores, versions: Vec::new(), is_every_shard: true }
    }

    /// Names another store that holds the version keys. Repeatable.
    pub fn versions(mut self, store: impl AsRef<Path>) -> Self {
        self.versions.push(store.as_ref().into());
        self
    }

    /// The entries that a read would serve, sorted. The summary counts those that it cannot judge.
    ///
    /// # Errors
    ///
    /// If a store is not there, is damaged, or cannot be reached.
    pub fn list(&self) -> Result<(Vec<ListedEntry>, Summary), StoreError> {
        self.list_selection(&Selection::default())
    }

    /// Like [`Self::list`], for one cascache namespace or LoomCache map.
    ///
    /// # Errors
    ///
    /// As [`Self::list`].
    pub fn list_namespace(
        &self,
        namespace: impl AsRef<[u8]>,
    ) -> Result<(Vec<ListedEntry>, Summary), StoreError> {
        let namespace = Some(namespace.as_ref().into());
        self.list_selection(&Selection { namespace, ..Selection::default() })
    }

    /// Each replayed operation on a key, and each change that `cachescope store` has made to it.
    ///
    /// # Errors
    ///
    /// As [`Self::list`].
    pub fn history(
        &self,
        format: Format,
        namespace: impl AsRef<[u8]>,
        key: impl AsRef<[u8]>,
    ) -> Result<History, StoreError> {
        let (namespace, name) = (namespace.as_ref().into(), key.as_ref().into());
        let key = Key { namespace, name, format: Some(format), layout: None };
        let mut events = Vec::new();
        let damaged_blocks = self.with_sources(|sources, report| {
            history::read(sources, &key, report, |_, event| events.push(HistoryEvent::of(event)))
        })?;
        Ok(History { events, damaged_blocks })
    }

    fn list_selection(
        &self,
        selection: &Selection,
    ) -> Result<(Vec<ListedEntry>, Summary), StoreError> {
        let (rows, totals) =
            self.with_sources(|sources, report| list::collect(sources, selection, report))?;
        Ok((rows.into_iter().map(ListedEntry::of).collect(), Summary::new(totals, None)))
    }

    fn with_sources<T>(
        &self,
        job: impl FnOnce(&Sources, &ReportOptions) -> anyhow::Result<T>,
    ) -> Result<T, StoreError> {
        let connect = ConnectOptions::default();
        let parse_all = |names: &[PathBuf]| -> anyhow::Result<_> {
            names.iter().map(|name| StoreLocation::parse(name, &connect)).collect()
        };
        let run = || {
            anyhow::ensure!(!self.stores.is_empty(), "no shard is named");
            let (stores, versions) = (parse_all(&self.stores)?, parse_all(&self.versions)?);
            let sources = Sources::new(stores, versions, self.is_every_shard)?;
            anyhow::ensure!(sources.missing().next().is_none(), "there is no store there");
            job(&sources, &ReportOptions { is_quiet: true, ..ReportOptions::default() })
        };
        run().map_err(|error| {
            error.downcast().unwrap_or_else(|error: anyhow::Error| {
                let names: Vec<_> = self.stores.iter().map(|store| argument_name(store)).collect();
                StoreError::Storage { store: names.join(", "), reason: format!("{error:#}") }
            })
        })
    }
}

impl ListedEntry {
    fn of(row: list::Listed) -> Self {
        let list::Listed { name: (format, namespace, key), size, sha256, stamp, .. } = row;
        let expires_at = row.expires_at.and_then(|time| system_time(time, Duration::from_millis));
        let (namespace, key) = (namespace.to_vec(), key.into());
        Self { format, namespace, key, size, sha256, stamp, expires_at }
    }
}

impl HistoryEvent {
    fn of(event: &HistoryLine<'_>) -> Self {
        let place = event.place;
        Self {
            operation: event.op.into(),
            outcome: event.outcome.into(),
            stamp: event.version,
            size: event.size,
            time: place.time.and_then(|time| system_time(time, Duration::from_nanos)),
            source: place.source.into(),
            flow: Some(place.flow.to_owned()).filter(|flow| !flow.is_empty()),
            offset: place.offset,
        }
    }
}

/// So many of `unit` since the Unix epoch.
pub(super) fn system_time(count: i64, unit: fn(u64) -> Duration) -> Option<SystemTime> {
    let (epoch, distance) = (SystemTime::UNIX_EPOCH, unit(count.unsigned_abs()));
    if count < 0 { epoch.checked_sub(distance) } else { epoch.checked_add(distance) }
}
