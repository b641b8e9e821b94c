//! Reads values in batches that are bounded by bytes.
//!
//! A server holds our replies in its own memory, and at `maxmemory` it evicts keys to make room.
//! So a value of unknown length is never asked for whole:
//!
//! 1. `GETRANGE` reads its start. For most values, that is all of it.
//! 2. `STRLEN` measures the others, and `GET` reads as many as fit in a batch.
//! 3. One that is larger than a batch is read in pieces.

use std::collections::VecDeque;

use super::error::{ClientError, is_forbidden_key};
use super::expiry::{Lifetime, lifetimes};
use super::pipeline::Pipeline;
use super::reply::OwnedReply;
use super::routing::Client;

/// How much of a value the first step reads.
const START_LENGTH: usize = 2048;
const MOST_KEYS_A_BATCH: usize = 1024;
/// A value that is read in pieces may be replaced meanwhile, and is then read again.
const ATTEMPTS_IN_PIECES: usize = 5;

/// What is to be read of a key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Want {
    Whole,
    /// The same for a value that is known to be a few bytes long. Many are read in one command.
    Short,
    /// The whole value if it is a string with this start. Any other key is left out.
    IfStartsWith(&'static [u8]),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ExpiryReading {
    Read,
    Skip,
}

pub(crate) struct Fetched {
    pub key: Vec<u8>,
    /// `None` for another type than a string.
    pub value: Option<Vec<u8>>,
    /// Unix milliseconds.
    pub expires_at: Option<i64>,
}

/// The reading of some keys of the selected database.
pub(crate) struct Fetch {
    expiries: ExpiryReading,
    foreign: Vec<(Vec<u8>, &'static [u8])>,
    short: Vec<Vec<u8>>,
    unread: VecDeque<Vec<u8>>,
    unmeasured: Vec<Vec<u8>>,
    measured: VecDeque<(Vec<u8>, usize)>,
    /// The keys that an ACL keeps from this user.
    forbidden: Vec<Vec<u8>>,
    batch: Vec<Fetched>,
}

type FetchResult = Result<(), ClientError>;

impl Fetch {
    pub fn new(keys: impl IntoIterator<Item = (Vec<u8>, Want)>, expiries: ExpiryReading) -> Self {
        let (foreign, short, unread, unmeasured, measured, forbidden, batch) = Default::default();
        let mut fetch =
            Self { expiries, foreign, short, unread, unmeasured, measured, forbidden, batch };
        for (key, want) in keys {
            match want {
                Want::Whole => fetch.unread.push_back(key),
                Want::Short => fetch.short.push(key),
                Want::IfStartsWith(start) => fetch.foreign.push((key, start)),
            }
        }
        fetch
    }

    /// Some more of the keys, in any order. Those that are gone are left out. If this user may not
    /// read some, the others come first, and then [`ClientError::ForbiddenKeys`].
    pub fn next_batch(&mut self, client: &mut Client) -> Result<Option<Vec<Fetched>>, ClientError> {
        while self.batch.is_empty() {
            if !self.foreign.is_empty() {
                self.sift_foreign(client)?;
            } else if !self.short.is_empty() {
                self.read_short(client)?;
            } else if !self.unread.is_empty() {
                self.read_starts(client)?;
            } else if !self.unmeasured.is_empty() {
                self.measure(client)?;
            } else if !self.measured.is_empty() {
                self.read_measured(client)?;
            } else if let Some(example) = self.forbidden.pop() {
                let count = std::mem::take(&mut self.forbidden).len() as u64 + 1;
                let server = client.name().into();
                return Err(ClientError::ForbiddenKeys { server, count, example });
            } else {
                return Ok(None);
            }
        }
        let mut batch = std::mem::take(&mut self.batch);
        if self.expiries == ExpiryReading::Read {
            add_expiries(client, &mut batch)?;
        }
        Ok(Some(batch))
    }

    fn sift_foreign(&mut self, client: &mut Client) -> FetchResult {
        let mut keys = take_some(&mut self.foreign, client);
        if client.touches_keys() {
            // TYPE does not count as a use of the key, so at least other types keep their idle time.
            let types = client.ask_each(b"TYPE", keys.iter().map(|(key, _)| &key[..]), &[])?;
            let mut types = types.iter();
            keys.retain(|_| {
                types.next().and_then(OwnedReply::as_text).is_none_or(|t| t == "string")
            });
        }
        let mut pipeline = Pipeline::new();
        for (key, start) in &keys {
            pipeline.command(&[b"GETRANGE", key, b"0", (start.len() - 1).to_string().as_bytes()]);
        }
        for ((key, start), reply) in keys.into_iter().zip(client.run(&pipeline)?) {
            match reply {
                OwnedReply::Bytes(found) if found == start => self.unread.push_back(key),
                OwnedReply::Bytes(_) => {}
                other if other.is_error("WRONGTYPE") => {}
                other => self.settle(client, "GETRANGE", key, other)?,
            }
        }
        Ok(())
    }

    fn read_short(&mut self, client: &mut Client) -> FetchResult {
        let keys = take_some(&mut self.short, client);
        // In a Cluster, the keys of one command would have to share a slot.
        let mut values = Vec::new();
        if !client.is_cluster() {
            let words: Vec<&[u8]> =
                std::iter::once(&b"MGET"[..]).chain(keys.iter().map(Vec::as_slice)).collect();
            values = client.run(Pipeline::new().command(&words))?.remove(0).into_array();
        }
        if values.len() != keys.len() {
            self.unread.extend(keys);
            return Ok(());
        }
        for (key, value) in keys.into_iter().zip(values) {
            match value {
                OwnedReply::Bytes(value) => self.found(key, Some(value)),
                // MGET does not tell a key that is gone from one of another type.
                _ => self.unmeasured.push(key),
            }
        }
        Ok(())
    }

    fn read_starts(&mut self, client: &mut Client) -> FetchResult {
        let count = (client.batch_bytes / START_LENGTH).min(self.unread.len());
        let keys: Vec<_> = self.unread.drain(..count).collect();
        let last = (START_LENGTH - 1).to_string();
        let range: [&[u8]; 2] = [b"0", last.as_bytes()];
        let replies = client.ask_each(b"GETRANGE", keys.iter().map(Vec::as_slice), &range)?;
        for (key, reply) in keys.into_iter().zip(replies) {
            match reply {
                OwnedReply::Bytes(value) if (1..START_LENGTH).contains(&value.len()) => {
                    self.found(key, Some(value));
                }
                // GETRANGE does not tell a key that is gone from an empty one.
                OwnedReply::Bytes(_) | OwnedReply::Nil => self.unmeasured.push(key),
                other => self.settle(client, "GETRANGE", key, other)?,
            }
        }
        Ok(())
    }

    fn measure(&mut self, client: &mut Client) -> FetchResult {
        let keys = take_some(&mut self.unmeasured, client);
        let replies = client.ask_each(b"STRLEN", keys.iter().map(Vec::as_slice), &[])?;
        for (key, reply) in keys.into_iter().zip(replies) {
            match reply {
                OwnedReply::Integer(length @ 0..) => {
                    self.measured.push_back((key, length as usize))
                }
                other => self.settle(client, "STRLEN", key, other)?,
            }
        }
        Ok(())
    }

    fn read_measured(&mut self, client: &mut Client) -> FetchResult {
        let (mut keys, mut room) = (Vec::new(), client.batch_bytes);
        while keys.len() < MOST_KEYS_A_BATCH
            && let Some((key, length)) = self.measured.pop_front_if(|(_, length)| *length <= room)
        {
            room -= length;
            keys.push(key);
        }
        if keys.is_empty()
            && let Some((key, _)) = self.measured.pop_front()
        {
            if let Some(value) = read_in_pieces(client, &key)? {
                self.found(key, Some(value));
            }
            return Ok(());
        }
        let replies = client.ask_each(b"GET", keys.iter().map(Vec::as_slice), &[])?;
        for (key, reply) in keys.into_iter().zip(replies) {
            match reply {
                OwnedReply::Bytes(value) => self.found(key, Some(value)),
                OwnedReply::Nil => {}
                other => self.settle(client, "GET", key, other)?,
            }
        }
        Ok(())
    }

    fn found(&mut self, key: Vec<u8>, value: Option<Vec<u8>>) {
        self.batch.push(Fetched { key, value, expires_at: None });
    }

    /// Deals with a reply that is not the one that `command` gives for a string.
    fn settle(
        &mut self,
        client: &Client,
        command: &'static str,
        key: Vec<u8>,
        reply: OwnedReply,
    ) -> FetchResult {
        match reply {
            _ if reply.is_error("WRONGTYPE") => self.found(key, None),
            OwnedReply::Error(text) if is_forbidden_key(&text) => self.forbidden.push(key),
            other => return Err(client.unexpected_reply(command, other)),
        }
        Ok(())
    }
}

/// Fills in when each key expires, and leaves out those that are gone by now.
pub(crate) fn add_expiries(client: &mut Client, batch: &mut Vec<Fetched>) -> FetchResult {
    let mut lifetimes = lifetimes(client, batch.iter().map(|found| &found.key[..]))?.into_iter();
    batch.retain_mut(|found| {
        let lifetime = lifetimes.next().unwrap_or(Lifetime::Over);
        found.expires_at = lifetime.end();
        lifetime != Lifetime::Over
    });
    Ok(())
}

/// As many keys as make a batch, where each key and its reply take about a hundred bytes.
fn take_some<T>(keys: &mut Vec<T>, client: &Client) -> Vec<T> {
    keys.split_off(keys.len().saturating_sub(MOST_KEYS_A_BATCH.min(client.batch_bytes / 128)))
}

/// `None` if the key is gone. The pieces are taken to be of one value if its length and its start,
/// which holds a frame's stamp and checksum, are the same before and after.
fn read_in_pieces(client: &mut Client, key: &[u8]) -> Result<Option<Vec<u8>>, ClientError> {
    let range = |client: &mut Client, start: usize, length: usize| {
        let [first, last] = [start, start + length - 1].map(|at| at.to_string());
        let bounds = [first.as_bytes(), last.as_bytes()];
        match client.ask_each(b"GETRANGE", [key], &bounds)?.remove(0) {
            OwnedReply::Bytes(piece) => Ok(piece),
            other => Err(client.unexpected_reply("GETRANGE", other)),
        }
    };
    let length = |client: &mut Client| match client.ask_each(b"STRLEN", [key], &[])?.remove(0) {
        OwnedReply::Integer(length @ 0..) => Ok(length as usize),
        other => Err(client.unexpected_reply("STRLEN", other)),
    };
    let piece_length = client.batch_bytes;
    for _ in 0..ATTEMPTS_IN_PIECES {
        let (before, mut value) = (length(client)?, Vec::new());
        while value.len() < before {
            match range(client, value.len(), piece_length)? {
                piece if piece.is_empty() => break,
                piece => value.extend(piece),
            }
        }
        let start = range(client, 0, START_LENGTH)?;
        if value.len() == before && length(client)? == before && value.starts_with(&start) {
            return Ok(Some(value).filter(|value| !value.is_empty()));
        }
    }
    let key = crate::codec::escape::quoted(key);
    let reason = format!("the large value of {key} changes faster than it can be read. Try again");
    Err(ClientError::not_whole(client.name(), reason))
}
