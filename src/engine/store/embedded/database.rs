//! The SQLite file: opening it, bringing it up to date, and its transactions.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, Transaction, TransactionBehavior};

use super::format::{self, DATABASE};
use super::members;
use crate::engine::store::{Result, StoreError};

/// How long a process waits for another's write to end.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Debug)]
pub(super) struct Database {
    /// The store's directory, for messages.
    pub name: String,
    connection: Connection,
    version: u32,
    /// Set if the file is read without SQLite's locks: its path, and how it was found.
    unlocked: Option<(PathBuf, FileStates)>,
}

/// The size and modification time of the database and of its log.
type FileStates = [Option<(u64, SystemTime)>; 2];

impl Database {
    /// Opens the database for writing. It is created, or brought up to date.
    pub fn open(directory: &Path) -> Result<Self> {
        Self::over(directory, connect(&path_in(directory), OpenFlags::SQLITE_OPEN_CREATE, migrate))
    }

    /// Opens the database as it is. One that is not there, or has no tables yet, is empty.
    pub fn open_existing(directory: &Path) -> Result<Self> {
        let path = path_in(directory);
        if path.exists() {
            let database = match connect(&path, OpenFlags::empty(), version_of) {
                // SQLite's locks live in a file beside the database, which it must write to.
                Err(error) if is_unwritable(&error) => {
                    let unlocked = Some((path.clone(), file_states(&path)));
                    Self { unlocked, ..Self::over(directory, connect_unlocked(&path))? }
                }
                connected => Self::over(directory, connected)?,
            };
            if database.version > 0 {
                return Ok(database);
            }
        }
        Self::over(directory, connect(Path::new(":memory:"), OpenFlags::empty(), migrate))
    }

    fn over(directory: &Path, connected: rusqlite::Result<(Connection, u32)>) -> Result<Self> {
        let name = directory.display().to_string();
        let (connection, version) = connected.map_err(|error| explain(&name, &error))?;
        format::accept(&name, version.into())?;
        Ok(Self { name, connection, version, unlocked: None })
    }

    pub fn has_member_index(&self) -> bool {
        self.version >= 2
    }

    pub fn reading<T>(
        &mut self,
        work: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T> {
        let outcome = self.transaction(TransactionBehavior::Deferred, work);
        if self.unlocked.as_ref().is_some_and(|(path, before)| file_states(path) != *before) {
            let reason = "it changed while it was read without write access. Try again".into();
            return Err(StoreError::Storage { store: self.name.clone(), reason });
        }
        outcome
    }

    pub fn writing<T>(
        &mut self,
        work: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T> {
        self.transaction(TransactionBehavior::Immediate, work)
    }

    fn transaction<T>(
        &mut self,
        behavior: TransactionBehavior,
        work: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T> {
        let outcome = self.connection.transaction_with_behavior(behavior).and_then(|transaction| {
            let result = work(&transaction)?;
            transaction.commit().map(|()| result)
        });
        outcome.map_err(|error| explain(&self.name, &error))
    }

    /// Gives the free pages, and the log's, back to the file system.
    pub fn release_space(&self) -> Result<()> {
        let release = || {
            let mut vacuum = self.connection.prepare("PRAGMA incremental_vacuum")?;
            vacuum.query_map([], |_| Ok(()))?.try_for_each(|page| page)?;
            self.connection.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")
        };
        release().map_err(|error| explain(&self.name, &error))
    }
}

/// Absolute, since SQLite takes a name that starts with `file:` for a URI.
fn path_in(directory: &Path) -> PathBuf {
    std::path::absolute(directory).unwrap_or(directory.into()).join(DATABASE)
}

fn file_states(database: &Path) -> FileStates {
    [database.into(), database.with_extension("db-wal")].map(|path: PathBuf| {
        let metadata = path.metadata().ok().filter(|metadata| metadata.len() > 0)?;
        Some((metadata.len(), metadata.modified().ok()?))
    })
}

/// Connects, and runs `prepare`, which returns the format version.
fn connect(
    path: &Path,
    flags: OpenFlags,
    prepare: fn(&Connection) -> rusqlite::Result<u32>,
) -> rusqlite::Result<(Connection, u32)> {
    let flags = flags | OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(path, flags)?;
    connection.busy_timeout(PATIENCE)?;
    let started = Instant::now();
    loop {
        match configure(&connection).and_then(|()| prepare(&connection)) {
            // SQLite does not wait for the lock that a change of journal mode needs.
            Err(error) if is_busy(&error) && started.elapsed() < PATIENCE => {
                std::thread::sleep(Duration::from_millis(2));
            }
            outcome => return outcome.map(|version| (connection, version)),
        }
    }
}

/// Connects without writing any file. A log that a killed writer has left is read too.
fn connect_unlocked(path: &Path) -> rusqlite::Result<(Connection, u32)> {
    let mut uri = String::from("file:");
    for byte in path.as_os_str().as_encoded_bytes() {
        _ = write!(uri, "%{byte:02x}");
    }
    uri += match file_states(path) {
        [_, None] => "?immutable=1",
        _ if cfg!(windows) => "?vfs=win32-none",
        _ => "?vfs=unix-none",
    };
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let connection = Connection::open_with_flags(uri, flags)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    // In this mode SQLite keeps the log's index in memory.
    connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
    configure(&connection)?;
    version_of(&connection).map(|version| (connection, version))
}

fn configure(connection: &Connection) -> rusqlite::Result<()> {
    connection.execute_batch(
        "PRAGMA synchronous = FULL; PRAGMA cache_size = -8192; PRAGMA trusted_schema = OFF;
         PRAGMA journal_size_limit = 16777216",
    )
}

fn version_of(connection: &Connection) -> rusqlite::Result<u32> {
    connection.pragma_query_value(None, "user_version", |row| row.get(0))
}

/// Adds what each later format has, in one transaction. A new database has format 0.
fn migrate(connection: &Connection) -> rusqlite::Result<u32> {
    let newest = format::VERSION as u32;
    match version_of(connection)? {
        0 => connection.execute_batch(
            "PRAGMA page_size = 16384; PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL",
        )?,
        version if version >= newest => return Ok(version),
        _ => {}
    }
    let migration = Transaction::new_unchecked(connection, TransactionBehavior::Immediate)?;
    // Another process may have done it meanwhile.
    let version = version_of(&migration)?;
    if version < 1 {
        migration.execute_batch(include_str!("schema.sql"))?;
    }
    if version < 2 {
        members::create_index(&migration)?;
    }
    migration.pragma_update(None, "user_version", version.max(newest))?;
    migration.commit().map(|()| version.max(newest))
}

fn is_busy(error: &rusqlite::Error) -> bool {
    error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
}

fn is_unwritable(error: &rusqlite::Error) -> bool {
    use ErrorCode::{CannotOpen, DiskFull, ReadOnly, SystemIoFailure};
    matches!(error.sqlite_error_code(), Some(CannotOpen | DiskFull | ReadOnly | SystemIoFailure))
}

fn explain(store: &str, error: &rusqlite::Error) -> StoreError {
    let store = store.into();
    let advice = match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
            return StoreError::Damaged { store, reason: format!("{DATABASE}: {error}") };
        }
        Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => {
            ". Check the free space; what was stored before is kept"
        }
        Some(ErrorCode::DatabaseBusy) => ". Another process has been writing to it for minutes",
        Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen) => {
            ". Check its permissions and the free space: a change needs a writable directory"
        }
        _ => "",
    };
    StoreError::Storage { store, reason: format!("{error}{advice}") }
}
