//! The latest accesses, in order, while later commands can still change what they came to.

use std::collections::VecDeque;
use std::rc::Rc;

use crate::codec::casc::Stamp;
use crate::codec::keys::{Current, Layout};
use crate::engine::verdict::{Afterwards, PayloadCheck, Seen, judge_reply};
use crate::pipeline::AccessKind;
use crate::report::Flow;

/// Beyond either limit the oldest access is told as it stands, so memory stays flat.
const MOST_ACCESSES: usize = 1 << 14;
const MOST_BYTES: usize = 8 << 20;
/// How many accesses to one key a search looks at.
const LONGEST_SEARCH: usize = 512;
/// Buffers that have grown larger are not used again.
const LARGEST_REUSED: usize = 1024;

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

/// The parts of an access that are allocated, and so are used again.
#[derive(Default)]
pub(super) struct AccessBuffers {
    pub storage_key: Vec<u8>,
    pub stamps: Vec<StampRead>,
}

impl AccessBuffers {
    fn bytes(&self) -> usize {
        self.storage_key.capacity() + self.stamps.capacity() * size_of::<StampRead>()
    }
}

#[derive(Clone, Copy)]
pub(super) enum AccessProgress {
    Settled(AccessKind),
    /// A read got a sound value, whose stamps are in the buffers.
    SoundValue {
        layout: Layout,
        payload: PayloadCheck,
        afterwards: Afterwards,
    },
}

pub(super) struct QueuedAccess {
    pub progress: AccessProgress,
    pub host_key: HostKey,
    pub buffers: AccessBuffers,
    /// How many stamps have a version that the client has not read yet.
    pub versions_lacking: usize,
    pub db: Option<u32>,
    pub flow: Option<Rc<Flow>>,
    pub offset: u64,
    pub length: u64,
    /// Unix nanoseconds.
    pub sent_at: Option<i64>,
    pub answered_at: Option<i64>,
    /// Whether a `DEL` of the value by the same host can still be put down to this access.
    pub may_explain_delete: bool,
}

impl QueuedAccess {
    /// What it comes to, by all that has been seen so far.
    #[inline]
    pub fn kind(&self) -> AccessKind {
        match self.progress {
            AccessProgress::Settled(kind) => kind,
            AccessProgress::SoundValue { layout, payload, afterwards } => {
                let stamps = self.buffers.stamps.iter().map(|stamp| (stamp.written, stamp.given));
                AccessKind::Read(judge_reply(layout, stamps, payload, afterwards).outcome)
            }
        }
    }

    #[inline]
    pub fn is_older_than(&self, nanos: i64, now: Option<i64>) -> bool {
        let since = self.answered_at.or(self.sent_at);
        now.zip(since).is_some_and(|(now, since)| now.saturating_sub(since) > nanos)
    }
}

struct LinkedAccess {
    access: QueuedAccess,
    /// The access before it in the same bucket of [`AccessQueue::latest`].
    previous: AccessNumber,
}

#[derive(Default)]
pub(super) struct AccessQueue {
    links: VecDeque<LinkedAccess>,
    /// How many accesses have left the queue.
    left: u64,
    bytes: usize,
    /// The newest access in each bucket of host keys. One that has left needs no removal from here.
    latest: Vec<AccessNumber>,
    spare: Vec<AccessBuffers>,
}

impl AccessQueue {
    /// Buffers with this key and no stamp.
    #[inline]
    pub fn buffers_for(&mut self, storage_key: &[u8]) -> AccessBuffers {
        let mut buffers = self.spare.pop().unwrap_or_default();
        storage_key.clone_into(&mut buffers.storage_key);
        buffers.stamps.clear();
        buffers
    }

    #[inline]
    pub fn recycle(&mut self, buffers: AccessBuffers) {
        if buffers.bytes() <= LARGEST_REUSED {
            self.spare.push(buffers);
        }
    }

    pub fn next_number(&self) -> AccessNumber {
        self.left + self.links.len() as u64 + 1
    }

    #[inline]
    pub fn push(&mut self, access: QueuedAccess) {
        self.latest.resize(MOST_ACCESSES, 0);
        let number = self.next_number();
        let previous = std::mem::replace(&mut self.latest[bucket_of(access.host_key)], number);
        self.bytes += access.buffers.bytes();
        self.links.push_back(LinkedAccess { access, previous });
    }

    /// Takes the oldest access, if it `is_due` or there is no room for it.
    #[inline]
    pub fn pop_if(
        &mut self,
        is_due: impl FnOnce(&QueuedAccess) -> bool,
    ) -> Option<(AccessNumber, QueuedAccess)> {
        let is_full = self.links.len() >= MOST_ACCESSES || self.bytes > MOST_BYTES;
        let link = self.links.pop_front_if(|link| is_full || is_due(&link.access))?;
        self.left += 1;
        self.bytes -= link.access.buffers.bytes();
        Some((self.left, link.access))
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
