//! The latest accesses, in order, while later commands can still change what they came to.

use std::collections::VecDeque;
use std::rc::Rc;

use crate::codec::casc::Stamp;
use crate::codec::keys::{Current, Layout};
use crate::engine::verdict::{PayloadCheck, Seen, judge_reply};
use crate::pipeline::AccessKind;
use crate::report::Flow;

/// Beyond either limit the oldest access is told as it stands, so memory stays flat.
const MOST_ACCESSES: usize = 1 << 14;
const MOST_BYTES: usize = 8 << 20;
/// How many accesses to one key a search looks at.
const LONGEST_SEARCH: usize = 512;

/// A hash of a client's host and of an application's key, with its layout and namespace. An entry
/// and its version key have the same one.
pub(super) type HostKey = u64;

/// Accesses are numbered from 1, in the order of their coming.
pub(super) type AccessNumber = u64;

/// A stamp of a value that came back, and what the client was told of its version.
#[derive(Clone, Copy)]
pub(super) struct StampRead {
    /// That of the single, or of the bulk's member.
    pub host_key: HostKey,
    pub written: Stamp,
    pub given: Seen<Current>,
}

/// A sound value that came back without its versions.
pub(super) struct OpenRead {
    pub layout: Layout,
    pub payload: PayloadCheck,
    pub stamps: Vec<StampRead>,
    /// How many stamps have a version that the client has not read yet.
    pub versions_lacking: usize,
}

pub(super) enum AccessProgress {
    Settled(AccessKind),
    Open(Box<OpenRead>),
}

pub(super) struct QueuedAccess {
    pub progress: AccessProgress,
    pub host_key: HostKey,
    pub db: Option<u32>,
    pub flow: Option<Rc<Flow>>,
    pub offset: u64,
    pub length: u64,
    /// Unix nanoseconds.
    pub sent_at: Option<i64>,
    pub answered_at: Option<i64>,
    /// Whether a `DEL` of the value by the same host can still be put down to this access.
    pub may_explain_delete: bool,
    /// Whether one has been.
    pub is_deleted: bool,
}

impl QueuedAccess {
    /// What it comes to, by all that has been seen so far.
    #[inline]
    pub fn kind(&self) -> AccessKind {
        let outcome = match &self.progress {
            AccessProgress::Settled(AccessKind::Read(outcome)) => *outcome,
            AccessProgress::Settled(kind) => return *kind,
            AccessProgress::Open(read) => {
                let stamps = read.stamps.iter().map(|stamp| (stamp.written, stamp.given));
                judge_reply(read.layout, stamps, read.payload).outcome
            }
        };
        AccessKind::Read(if self.is_deleted { outcome.if_deleted() } else { outcome })
    }

    #[inline]
    pub fn open_read(&self) -> Option<&OpenRead> {
        if let AccessProgress::Open(read) = &self.progress { Some(read) } else { None }
    }

    #[inline]
    fn stamp_bytes(&self) -> usize {
        self.open_read().map_or(0, |read| size_of_val(&read.stamps[..]))
    }

    #[inline]
    pub fn is_older_than(&self, nanos: i64, now: Option<i64>) -> bool {
        let since = self.answered_at.or(self.sent_at);
        now.zip(since).is_some_and(|(now, since)| now.saturating_sub(since) > nanos)
    }
}

struct LinkedAccess {
    access: QueuedAccess,
    key_length: usize,
    /// The access before it in the same bucket of [`AccessQueue::latest`].
    previous: AccessNumber,
}

#[derive(Default)]
pub(super) struct AccessQueue {
    links: VecDeque<LinkedAccess>,
    /// How many accesses have left the queue.
    left: u64,
    /// The Redis keys of the accesses, in their order. The first starts at `keys_start`.
    keys: Vec<u8>,
    keys_start: usize,
    stamp_bytes: usize,
    /// The newest access in each bucket of host keys. One that has left needs no removal from here.
    latest: Vec<AccessNumber>,
}

impl AccessQueue {
    #[inline]
    pub fn next_number(&self) -> AccessNumber {
        self.left + self.links.len() as u64 + 1
    }

    #[inline(always)]
    pub fn push(&mut self, access: QueuedAccess, redis_key: &[u8]) {
        if self.latest.is_empty() {
            self.latest = vec![0; MOST_ACCESSES];
        }
        let number = self.next_number();
        let previous = std::mem::replace(&mut self.latest[bucket_of(access.host_key)], number);
        self.stamp_bytes += access.stamp_bytes();
        self.keys.extend_from_slice(redis_key);
        self.links.push_back(LinkedAccess { access, key_length: redis_key.len(), previous });
    }

    /// The oldest access, with its number and its Redis key.
    #[inline]
    pub fn oldest(&self) -> Option<(AccessNumber, &QueuedAccess, &[u8])> {
        let link = self.links.front()?;
        Some((self.left + 1, &link.access, &self.keys[self.keys_start..][..link.key_length]))
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.links.len() >= MOST_ACCESSES
            || self.keys.len() - self.keys_start + self.stamp_bytes > MOST_BYTES
    }

    #[inline]
    pub fn remove_oldest(&mut self) {
        let Some(link) = self.links.pop_front() else { return };
        self.left += 1;
        self.stamp_bytes -= link.access.stamp_bytes();
        self.keys_start += link.key_length;
        // Moving the rest only once it is the smaller part keeps the time linear.
        if self.keys_start >= self.keys.len() - self.keys_start {
            self.keys.drain(..std::mem::take(&mut self.keys_start));
        }
    }

    fn index_of(&self, number: AccessNumber) -> Option<usize> {
        number.checked_sub(self.left + 1).map(|index| index as usize)
    }

    pub fn get_mut(&mut self, number: AccessNumber) -> Option<&mut QueuedAccess> {
        let index = self.index_of(number)?;
        self.links.get_mut(index).map(|link| &mut link.access)
    }

    /// One host's accesses to one key, the newest first.
    pub fn accesses_to(
        &self,
        host_key: HostKey,
    ) -> impl Iterator<Item = (AccessNumber, &QueuedAccess)> {
        let link = |number| Some((number, self.links.get(self.index_of(number)?)?));
        let newest = self.latest.get(bucket_of(host_key)).copied().and_then(link);
        std::iter::successors(newest, move |(_, later)| link(later.previous))
            .take(LONGEST_SEARCH)
            .map(|(number, link)| (number, &link.access))
            .filter(move |(_, access)| access.host_key == host_key)
    }
}

#[inline]
fn bucket_of(host_key: HostKey) -> usize {
    host_key as usize % MOST_ACCESSES
}
