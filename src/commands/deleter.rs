//! Deletes judged entries from one server, or from the shards of one keyspace, a batch at a time.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::input::redis::Entry;
use crate::input::redis::client::{Client, Doomed, Remover};
use crate::input::url::ServerUrl;
use crate::report::Origin;

/// Deletions are due once their values take this much.
const MOST_QUEUED_BYTES: usize = 4 << 20;

/// What became of an entry that was to be deleted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Deletion {
    Done,
    /// It was replaced or removed after it was judged.
    Overtaken,
    Failed,
}

struct Queued<T> {
    db: u32,
    key: Vec<u8>,
    value: Vec<u8>,
    ticket: T,
}

struct Shard<T> {
    client: Client,
    remover: Remover,
    backup: Option<PathBuf>,
    queued: Vec<Queued<T>>,
}

/// Each entry is queued with a ticket, which is handed back with what became of the entry.
pub(crate) struct Deleter<T> {
    shards: Vec<Shard<T>>,
    queued_bytes: usize,
    /// Where the backups of several shards are.
    directory: Option<PathBuf>,
}

impl<T> Deleter<T> {
    /// `backup` must not exist yet. For several servers it becomes a directory with a file for each,
    /// since an entry must go back to the server that it came from.
    pub fn connect(urls: &[ServerUrl], backup: Option<&Path>) -> Result<Self> {
        let directory = backup.filter(|_| urls.len() > 1);
        if let Some(directory) = directory {
            ensure!(
                directory.symlink_metadata().is_err(),
                "{} exists, and may hold what was removed earlier: give -o a new path",
                directory.display()
            );
        }
        let connect = |url| {
            let mut client = Client::connect(url)?;
            client.prepare_harmless_scan()?;
            anyhow::Ok(client)
        };
        let clients = urls.iter().map(connect).collect::<Result<Vec<_>>>()?;
        let mut shards = Vec::new();
        for (number, client) in (1..).zip(clients) {
            let backup = match directory {
                Some(directory) => Some(directory.join(backup_name(number, client.name()))),
                None => backup.map(PathBuf::from),
            };
            let remover =
                backup.as_deref().map_or(Ok(Remover::without_backup()), Remover::create)?;
            shards.push(Shard { client, remover, backup, queued: Vec::new() });
        }
        Ok(Self { shards, queued_bytes: 0, directory: directory.map(PathBuf::from) })
    }

    /// Gives the ticket back if the entry is no string of one of the servers.
    pub fn queue(&mut self, entry: &Entry<'_>, origin: &Origin<'_>, ticket: T) -> Result<(), T> {
        let is_only = self.shards.len() == 1;
        let is_home = |shard: &&mut Shard<T>| is_only || shard.client.name() == origin.source;
        let Some((shard, value)) = self.shards.iter_mut().find(is_home).zip(entry.value) else {
            return Err(ticket);
        };
        let (db, key) = (entry.db, entry.key.into());
        shard.queued.push(Queued { db, key, value: value.into(), ticket });
        self.queued_bytes += value.len();
        Ok(())
    }

    pub fn is_due(&self) -> bool {
        self.queued_bytes >= MOST_QUEUED_BYTES
    }

    /// Deletes what is queued. After one server has failed, the others are not changed.
    pub fn flush(&mut self, mut report: impl FnMut(T, Deletion)) -> Result<()> {
        self.queued_bytes = 0;
        let mut outcome = Ok(());
        for Shard { client, remover, queued, .. } in &mut self.shards {
            let doomed: Vec<_> = queued
                .iter()
                .map(|Queued { db, key, value, .. }| Doomed { db: *db, key, value })
                .collect();
            let mut deletions = vec![Deletion::Failed; queued.len()];
            outcome = outcome.and_then(|()| {
                remover.remove(client, &doomed, |index, is_deleted| {
                    deletions[index] =
                        if is_deleted { Deletion::Done } else { Deletion::Overtaken };
                })
            });
            queued.drain(..).zip(deletions).for_each(|(entry, what)| report(entry.ticket, what));
        }
        outcome
    }

    /// Says how to put back what each backup holds. After a failure, an empty backup is taken away, so
    /// that the same command can run again.
    pub fn close(self, has_failed: bool) -> Option<String> {
        let mut hints = Vec::new();
        for Shard { client, remover, backup, .. } in self.shards {
            if has_failed {
                remover.abandon();
            }
            let filled = backup.filter(|path| path.metadata().is_ok_and(|file| file.len() > 0));
            hints.extend(filled.map(|path| client.undo_hint(&path)));
        }
        // This fails unless it is empty.
        _ = self.directory.map(std::fs::remove_dir);
        (!hints.is_empty()).then(|| hints.join("; "))
    }
}

/// `1-cache.example_6379.resp`
fn backup_name(number: u32, server: &str) -> String {
    let address = server.rsplit_once("://").map_or(server, |(_, address)| address);
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || ".-".contains(letter);
    format!("{number}-{}.resp", address.replace(|letter| !is_plain(letter), "_"))
}
