//! Deletes entries from a server: each only after the command that restores it is on disk, and only
//! if it still holds the bytes that were judged.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::expiry::{Lifetime, lifetimes};
use super::pipeline::Pipeline;
use super::reply::OwnedReply;
use super::routing::Client;
use crate::codec::resp::PipeWriter;
use crate::os::output::make_parent;

/// Deletes a key only if it still holds the bytes that were judged. A user who may not `GET` is
/// refused, and not told that the value has changed.
pub(crate) const COMPARE_AND_DELETE: &str = "local found = redis.pcall('GET', KEYS[1]) \
    if found == ARGV[1] then return redis.call('DEL', KEYS[1]) end \
    if type(found) == 'table' and not found.err:find('WRONGTYPE') then return found end return 0";

/// The most deletions that wait for one sync of the backup.
const MOST_A_BATCH: usize = 128;

/// An entry to delete, with the value that was found to be bad.
#[derive(Clone, Copy)]
pub(crate) struct Doomed<'a> {
    pub db: u32,
    pub key: &'a [u8],
    pub value: &'a [u8],
}

/// Its backup holds commands for `redis-cli --pipe`, which overwrite nothing newer.
pub(crate) struct Remover {
    backup: Option<Backup>,
}

struct Backup {
    path: PathBuf,
    file: File,
    length: u64,
    commands: PipeWriter,
}

impl Remover {
    /// Creates the backup, which must not exist yet. Only its owner may read it.
    pub fn create(path: &Path) -> Result<Self> {
        if path.symlink_metadata().is_ok() {
            let path = path.display();
            bail!("{path} exists, and may hold what was removed earlier: give -o a new path");
        }
        let create = || {
            let folder = make_parent(path)?;
            let mut options = File::options();
            #[cfg(unix)]
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
            let file = options.append(true).create_new(true).open(path)?;
            _ = File::open(folder).and_then(|folder| folder.sync_all());
            io::Result::Ok(file)
        };
        let file = create().with_context(|| format!("cannot write {}", path.display()))?;
        let backup = Backup { path: path.into(), file, length: 0, commands: PipeWriter::default() };
        Ok(Self { backup: Some(backup) })
    }

    /// For `store gc`, whose user may do without one.
    pub fn without_backup() -> Self {
        Self { backup: None }
    }

    /// For a run that failed: takes an empty backup away, so that the same command can run again.
    pub fn abandon(self) {
        if let Some(backup) = self.backup.filter(|backup| backup.length == 0) {
            _ = std::fs::remove_file(&backup.path);
        }
    }

    /// Puts entries on disk, each with its expiry in Unix milliseconds. A caller that deletes them
    /// itself may do so once this has succeeded.
    pub fn back_up(&mut self, entries: &[(Doomed<'_>, Option<i64>)]) -> Result<()> {
        let Some(Backup { file, length, commands, .. }) = &mut self.backup else { return Ok(()) };
        let mut restoring = Vec::new();
        for &(Doomed { db, key, value }, expires_at) in entries {
            commands.set(&mut restoring, db, &[key, value, b"NX"], expires_at);
        }
        let written = file.write_all(&restoring).and_then(|()| file.sync_data());
        if written.is_err() {
            _ = file.set_len(*length);
        }
        written.context("cannot write the backup, so nothing more is removed")?;
        *length += restoring.len() as u64;
        Ok(())
    }

    /// Tells `report` the index of each entry, and whether it was deleted. One that has changed or
    /// gone meanwhile was not. The client is left in the database that it was in.
    pub fn remove(
        &mut self,
        client: &mut Client,
        entries: &[Doomed<'_>],
        mut report: impl FnMut(usize, bool),
    ) -> Result<()> {
        let (selected, mut done, mut outcome) = (client.session.db, 0, Ok(()));
        while done < entries.len() && outcome.is_ok() {
            let batch = first_batch(&entries[done..], client.batch_bytes);
            client.select(batch[0].db);
            outcome = self.remove_batch(client, batch, |index, is| report(done + index, is));
            done += batch.len();
        }
        client.select(selected);
        outcome
    }

    fn remove_batch(
        &mut self,
        client: &mut Client,
        batch: &[Doomed<'_>],
        mut report: impl FnMut(usize, bool),
    ) -> Result<()> {
        let lifetimes = lifetimes(client, batch.iter().map(|entry| entry.key))
            .context("an entry is not deleted unless its expiry can be kept")?;
        let (mut present, mut deletions, mut sent) = (Vec::new(), Pipeline::new(), Vec::new());
        for (index, (&entry, lifetime)) in batch.iter().zip(lifetimes).enumerate() {
            if lifetime == Lifetime::Over {
                report(index, false);
                continue;
            }
            present.push((entry, lifetime.end()));
            deletions.script(COMPARE_AND_DELETE, &[entry.key], &[entry.value]);
            sent.push(index);
        }
        let is_first = self.backup.as_ref().is_some_and(|backup| backup.length == 0);
        self.back_up(&present)?;
        let replies = client.run(&deletions)?;
        let is_all_refused = replies.iter().all(|reply| matches!(reply, OwnedReply::Error(_)));
        if let Some(backup) = self.backup.as_mut().filter(|_| is_first && is_all_refused)
            && backup.file.set_len(0).is_ok()
        {
            (backup.length, backup.commands) = (0, PipeWriter::default());
        }
        let mut outcome = Ok(());
        for (index, reply) in sent.into_iter().zip(replies) {
            match reply {
                OwnedReply::Integer(deleted) => report(index, deleted == 1),
                other => outcome = outcome.and(Err(client.unexpected_reply("EVAL", other))),
            }
        }
        outcome
            .context("cannot delete entries, which takes a primary, and the ACL rules +eval +evalsha +get +del")
    }
}

/// At least one entry. All are of one database, and fit in the server's buffers together.
fn first_batch<'a, 'b>(entries: &'a [Doomed<'b>], most_bytes: usize) -> &'a [Doomed<'b>] {
    let mut bytes = 0;
    let fits = |entry: &&Doomed<'_>| {
        bytes += entry.key.len() + entry.value.len();
        entry.db == entries[0].db && bytes <= most_bytes
    };
    &entries[..entries.iter().take(MOST_A_BATCH).take_while(fits).count().max(1)]
}
