//! What a repair has set out to do, kept in the cache until it is done.
//!
//! Once the entries of a damaged output are gone, nothing else shows that it was damaged and not
//! merely cut, or when it was put. With this file, the next run finishes a repair that was killed.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::codec::gocache::{Id, parse_id};
use crate::codec::sha256;
use crate::input::gocache::if_present;
use crate::sources::go_cache::REPAIR_JOURNAL;

/// Each damaged output, with what may have been built from it, if anything can be.
pub(super) type DamagedOutputs = BTreeMap<Id, Option<Reach>>;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Reach {
    /// When the damaged output was first put, in Unix nanoseconds.
    pub since: i64,
    pub package: Option<String>,
}

/// The journal is a file of such lines, in JSON. One that was cut is no JSON, and is passed over.
#[derive(Serialize, Deserialize)]
struct JournalLine {
    /// A hash, since no path may come from a cache.
    backup: String,
    damage: Vec<(String, Option<Reach>)>,
}

pub(super) struct Journal {
    path: PathBuf,
    /// Whether an earlier repair has left it.
    pub is_unfinished: bool,
    pub damage: DamagedOutputs,
    backups: Vec<String>,
}

impl Journal {
    pub fn read(root: &Path) -> io::Result<Self> {
        let path = root.join(REPAIR_JOURNAL);
        let is_unfinished = path.is_file();
        let text = if is_unfinished { fs::read(&path)? } else { Vec::new() };
        let mut journal =
            Self { path, is_unfinished, damage: DamagedOutputs::new(), backups: Vec::new() };
        for line in text.split(|&byte| byte == b'\n') {
            let Ok(JournalLine { backup, damage }) = serde_json::from_slice(line) else { continue };
            journal.backups.push(backup);
            let with_id = |(hex, reach): (String, _)| Some((parse_id(hex.as_bytes())?, reach));
            journal.damage.extend(damage.into_iter().filter_map(with_id));
        }
        Ok(journal)
    }

    /// Whether the repair that was cut short kept what it removed there.
    pub fn has_backup(&self, backup: &Path) -> bool {
        hash_of(backup).is_ok_and(|hash| self.backups.contains(&hash))
    }

    pub fn begin(&self, damage: &DamagedOutputs, backup: &Path) -> io::Result<()> {
        let damage = damage.iter().map(|(id, reach)| (const_hex::encode(id), reach.clone()));
        let line = JournalLine { backup: hash_of(backup)?, damage: damage.collect() };
        let text = format!("\n{}\n", serde_json::to_string(&line)?);
        // Not through a link, which a cache that was unpacked from an archive may hold.
        let mut file = File::options();
        let is_ours = self.is_unfinished && !self.path.is_symlink();
        let mut file = file.append(true).create_new(!is_ours).open(&self.path)?;
        file.write_all(text.as_bytes()).and_then(|()| file.sync_all())
    }

    pub fn remove(&self) -> io::Result<()> {
        if_present(fs::remove_file(&self.path)).map(drop)
    }
}

fn hash_of(path: &Path) -> io::Result<String> {
    let path: PathBuf = std::path::absolute(path)?.components().collect();
    Ok(const_hex::encode(sha256(path.as_os_str().as_encoded_bytes())))
}
