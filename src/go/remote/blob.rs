//! A file in a remote, such as the last run of `why`.
//!
//! It lies under the keys of lists, which every release passes over when it checks a remote and
//! deletes when it clears one. The first key has the hash and the number of the file's parts.

use super::pool::{OnFailure, Pool};
use crate::codec::gocache::Id;
use crate::codec::sha256;
use crate::input::remote::RemoteOptions;
use crate::input::remote::pieces::PIECE_SIZE;
use crate::input::remote::service::RemoteResult;
use crate::os::sync::lock;

const MOST_PARTS: u8 = u8::MAX;
const PARTS_A_CALL: usize = 8;

pub(crate) struct Blob {
    pool: Pool,
    name: Id,
}

impl Blob {
    pub fn new(remote: &RemoteOptions, name: &[u8]) -> Self {
        Self { pool: Pool::new(remote, OnFailure::Report), name: sha256(name) }
    }

    /// Part 0 is the head.
    fn key(&self, part: u8) -> String {
        self.pool.service.keys().list(&sha256(&[&b"blob"[..], &self.name, &[part]].concat()))
    }

    fn read_parts(&self, parts: &[u8]) -> RemoteResult<Vec<u8>> {
        let keys = parts.iter().map(|part| self.key(*part)).collect();
        let values = self.pool.get(keys, parts.len() as u64 * PIECE_SIZE).into_iter().flatten();
        let problem = self.pool.problem().or_else(|| lock(&self.pool.reads).problem.clone());
        problem.map_or_else(|| Ok(values.flatten().flat_map(|value| value.bytes).collect()), Err)
    }

    /// `None` if there is none, or if a part has expired or is another job's, which wrote meanwhile.
    pub fn read(&self) -> RemoteResult<Option<Vec<u8>>> {
        let head = self.read_parts(&[0])?;
        let Some((&count, hash)) = head.split_first() else { return Ok(None) };
        let mut bytes = Vec::new();
        for parts in Vec::from_iter(1..=count).chunks(PARTS_A_CALL) {
            bytes.append(&mut self.read_parts(parts)?);
        }
        Ok((sha256(&bytes) == hash).then_some(bytes))
    }

    pub fn write(&self, bytes: &[u8]) -> RemoteResult<()> {
        let parts = bytes.chunks(PIECE_SIZE as usize);
        let count =
            u8::try_from(parts.len()).map_err(|_| format!("it has over {MOST_PARTS} MiB"))?;
        let parts: Vec<_> = (1..=count).zip(parts).collect();
        for parts in parts.chunks(PARTS_A_CALL) {
            self.pool
                .put_all(parts.iter().map(|(n, part)| (self.key(*n), part.to_vec())).collect())?;
        }
        self.pool.put_all(vec![(self.key(0), [&[count][..], &sha256(bytes)].concat())])
    }
}
