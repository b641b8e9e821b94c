//! Puts the lines of each hash together again.
//!
//! Go hashes on many threads, so the lines of different hashes alternate. Those with different
//! names are easy to part. Those of one name, such as a package with and without its tests, are
//! parted where a sum proves how, and else stay together in one [`HashGroup`].

use hashbrown::HashMap;
use sha2::{Digest, Sha256};

use crate::codec::gocache::Id;

/// How many starts of unfinished hashes of one name are remembered.
const MOST_STARTS: usize = 64;

/// Every hash starts with the version of Go.
pub(super) fn is_version(piece: &[u8]) -> bool {
    (piece.starts_with(b"go1") || piece.starts_with(b"devel")) && !piece.ends_with(b"\n")
}

pub(super) fn sum_of(pieces: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Id {
    pieces.into_iter().fold(Sha256::new(), Digest::chain_update).finalize().into()
}

/// Hashes of one name whose lines alternate, or a single hash.
#[derive(Default)]
pub(super) struct HashGroup {
    pub pieces: Vec<Vec<u8>>,
    pub sums: Vec<Id>,
    pub opened: usize,
    /// Whether it is one hash, and its pieces add up to its sum.
    pub is_proved: bool,
    /// Where in `pieces` the hashes start that have no sum yet.
    starts: Vec<usize>,
}

impl HashGroup {
    /// Whether no line is missing or garbled, as far as that can be told.
    pub fn is_whole(&self) -> bool {
        let versions = self.pieces.iter().filter(|piece| is_version(piece)).count();
        // CI systems write this in place of each secret that they know.
        let is_masked =
            || self.pieces.iter().any(|piece| memchr::memmem::find(piece, b"***").is_some());
        self.is_proved
            || self.opened == self.sums.len()
                && self.opened == versions
                && (self.opened > 1 || is_masked())
    }
}

#[derive(Default)]
pub(super) struct Blocks(HashMap<String, HashGroup>);

impl Blocks {
    pub fn open(&mut self, name: &str) {
        self.0.entry_ref(name).or_default().opened += 1;
    }

    pub fn add(&mut self, name: &str, piece: Vec<u8>) {
        let group = self.0.entry_ref(name).or_default();
        if is_version(&piece) {
            group.starts.drain(..group.starts.len().saturating_sub(MOST_STARTS));
            group.starts.push(group.pieces.len());
        }
        group.pieces.push(piece);
    }

    /// Returns the groups that this sum ends.
    pub fn close(&mut self, name: &str, sum: Id) -> Vec<HashGroup> {
        let (group, mut ended) = (self.0.entry_ref(name).or_default(), Vec::new());
        let start = group.starts.pop().filter(|_| group.opened > 0);
        match start.filter(|&start| sum_of(&group.pieces[start..]) == sum) {
            Some(start) => {
                group.opened -= 1;
                let (pieces, sums) = (group.pieces.split_off(start), vec![sum]);
                ended.push(HashGroup {
                    pieces,
                    sums,
                    opened: 1,
                    is_proved: true,
                    starts: Vec::new(),
                });
            }
            None => group.sums.push(sum),
        }
        if group.sums.len() >= group.opened {
            let rest = self.0.remove(name);
            ended.extend(rest.filter(|rest| !rest.sums.is_empty() || !rest.pieces.is_empty()));
        }
        ended
    }

    /// The groups in which a hash has no sum.
    pub fn take_unfinished(&mut self) -> Vec<(String, HashGroup)> {
        self.0.drain().collect()
    }
}
