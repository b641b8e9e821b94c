//! Writes that go to the store together, sorted by address.

use crate::engine::Store;
use crate::engine::store::{Address, Change, HistoryBlock, Kind, Result};

/// In place of an expiry time.
pub(super) const NEVER: i64 = i64::MAX;
/// In place of a value's length.
pub(super) const DELETED: usize = usize::MAX;

/// The entries of one kind in one namespace.
pub(super) struct Space {
    pub kind: Kind,
    pub namespace: Vec<u8>,
    /// Of its kind and namespace.
    pub hash: u64,
    /// Where the arena ended when the map was last cleared.
    pub cleared_at: Option<u32>,
}

pub(super) struct Slot {
    /// The hash of its address while the batch is filled, and a prefix of its key in the sort.
    pub summary: u64,
    pub expires_at: i64,
    pub value_length: usize,
    pub key_length: usize,
    /// Where the key is in the arena. The value follows it.
    pub at: u32,
    pub space: u32,
}

#[derive(Default)]
pub(super) struct Batch {
    pub spaces: Vec<Space>,
    pub slots: Vec<Slot>,
    pub arena: Vec<u8>,
    pub history: Vec<HistoryBlock>,
}

impl Slot {
    pub fn name<'a>(&self, arena: &'a [u8]) -> (u32, &'a [u8]) {
        (self.space, &arena[self.at as usize..][..self.key_length])
    }

    pub fn is_live(&self, spaces: &[Space]) -> bool {
        spaces[self.space as usize].cleared_at.is_none_or(|end| self.at >= end)
    }
}

impl Batch {
    pub fn emptied(mut self) -> Self {
        self.slots.clear();
        self.arena.clear();
        Self { slots: self.slots, arena: self.arena, ..Self::default() }
    }

    pub fn change(&self, slot: &Slot) -> Change<'_> {
        let Space { kind, namespace, .. } = &self.spaces[slot.space as usize];
        let (key, rest) = self.arena[slot.at as usize..].split_at(slot.key_length);
        Change {
            address: Address { kind: *kind, namespace, key },
            value: (slot.value_length != DELETED).then(|| &rest[..slot.value_length]),
            expires_at: Some(slot.expires_at).filter(|&time| time != NEVER),
        }
    }

    /// Orders the live slots by address. Most comparisons end at the prefix, and so never touch
    /// the arena, which is larger than the processor's caches.
    pub fn sort(&mut self) {
        self.slots.retain(|slot| slot.is_live(&self.spaces));
        let mut keys = self.slots.iter().map(|slot| slot.name(&self.arena).1);
        let first = keys.next().unwrap_or_default();
        let shared = keys.fold(first.len(), |length, key| {
            first[..length].iter().zip(key).take_while(|(a, b)| a == b).count()
        });
        for slot in &mut self.slots {
            let (rest, mut prefix) = (&slot.name(&self.arena).1[shared..], [0; 8]);
            prefix.iter_mut().zip(rest).for_each(|(to, from)| *to = *from);
            slot.summary = u64::from_be_bytes(prefix);
        }
        self.slots.sort_unstable_by(|a, b| {
            let by_prefix = (a.space, a.summary).cmp(&(b.space, b.summary));
            by_prefix.then_with(|| a.name(&self.arena).cmp(&b.name(&self.arena)))
        });
    }

    pub fn write<S: Store + ?Sized>(&self, store: &mut S) -> Result<()> {
        for space in self.spaces.iter().filter(|space| space.cleared_at.is_some()) {
            store.clear_map(&space.namespace)?;
        }
        if !self.slots.is_empty() {
            let (all, is_delete) = (self.slots.iter(), |slot: &&Slot| slot.value_length == DELETED);
            let slots = all.clone().filter(is_delete).chain(all.filter(|slot| !is_delete(slot)));
            store.load(&mut slots.map(|slot| self.change(slot)))?;
        }
        if self.history.is_empty() { Ok(()) } else { store.append_history(&self.history) }
    }
}
