//! Holds a replay's writes in bounded memory, and hands them to the store in sorted batches.

use std::hash::BuildHasher;
use std::thread::JoinHandle;

use hashbrown::{HashMap, HashTable};

use crate::engine::Store;
use crate::engine::history::{Event, Recorder};
use crate::engine::store::{Address, Change, HistoryBlock, Kind, Result};

/// The bytes of one batch. One is filled while the one before it is written.
const BUDGET: usize = 48 << 20;
const NEVER: i64 = i64::MAX;
const DELETED: usize = usize::MAX;

/// What a stage knows about an entry without asking the store.
pub(super) enum Staged<'a> {
    Value(&'a [u8], Option<i64>),
    Absent,
    Unknown,
}

struct Space {
    kind: Kind,
    namespace: Vec<u8>,
    /// Where the arena ended when the map was last cleared.
    cleared_at: Option<u32>,
}

struct Slot {
    /// The hash of its address while the batch is filled, and a prefix of its key in the sort.
    summary: u64,
    expires_at: i64,
    value_length: usize,
    key_length: usize,
    /// Where the key is in the arena. The value follows it.
    at: u32,
    space: u32,
}

#[derive(Default)]
struct Batch {
    spaces: Vec<Space>,
    slots: Vec<Slot>,
    arena: Vec<u8>,
    history: Vec<HistoryBlock>,
}

impl Slot {
    fn name<'a>(&self, arena: &'a [u8]) -> (u32, &'a [u8]) {
        (self.space, &arena[self.at as usize..][..self.key_length])
    }

    fn is_live(&self, spaces: &[Space]) -> bool {
        spaces[self.space as usize].cleared_at.is_none_or(|end| self.at >= end)
    }
}

impl Batch {
    fn change(&self, slot: &Slot) -> Change<'_> {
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
    fn sort(&mut self) {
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

    fn write<S: Store + ?Sized>(&self, store: &mut S) -> Result<()> {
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

pub(super) struct Stage<S: Store + ?Sized> {
    /// `None` while the writer has it.
    store: Option<Box<S>>,
    writer: Option<JoinHandle<(Box<S>, Result<()>)>>,
    /// Whether the store is known to hold nothing.
    is_store_empty: bool,
    batch: Batch,
    other_bytes: usize,
    spaces: HashMap<u64, Vec<u32>, foldhash::fast::RandomState>,
    index: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    history: Option<Recorder>,
}

impl<S: Store + ?Sized + 'static> Stage<S> {
    pub fn new(mut store: Box<S>, keeps_history: bool) -> Result<Self> {
        Ok(Self {
            is_store_empty: store.is_empty()?,
            store: Some(store),
            writer: None,
            batch: Batch::default(),
            other_bytes: 0,
            spaces: HashMap::default(),
            index: HashTable::new(),
            hasher: Default::default(),
            history: keeps_history.then(Recorder::new),
        })
    }

    pub fn get(&mut self, address: Address<'_>) -> Staged<'_> {
        let space = self.space(address);
        let (batch, name) = (&self.batch, (space, address.key));
        let is_it = |&slot: &u32| batch.slots[slot as usize].name(&batch.arena) == name;
        let slot = self.index.find(self.hasher.hash_one(name), is_it);
        match slot.map(|&slot| &batch.slots[slot as usize]).filter(|s| s.is_live(&batch.spaces)) {
            Some(slot) => match batch.change(slot) {
                Change { value: Some(value), expires_at, .. } => Staged::Value(value, expires_at),
                _ => Staged::Absent,
            },
            None if self.is_store_empty => Staged::Absent,
            None if batch.spaces[space as usize].cleared_at.is_some() => Staged::Absent,
            None => Staged::Unknown,
        }
    }

    /// An entry's value, from the store if need be.
    pub fn read(&mut self, address: Address<'_>) -> Result<Option<Vec<u8>>> {
        match self.get(address) {
            Staged::Value(value, _) => Ok(Some(value.into())),
            Staged::Absent => Ok(None),
            Staged::Unknown => self.store()?.read_one(address),
        }
    }

    pub fn apply(&mut self, change: Change<'_>) -> Result<()> {
        let (space, key) = (self.space(change.address), change.address.key);
        let Batch { slots, arena, .. } = &mut self.batch;
        let summary = self.hasher.hash_one((space, key));
        let slot = Slot {
            summary,
            expires_at: change.expires_at.unwrap_or(NEVER),
            value_length: change.value.map_or(DELETED, <[u8]>::len),
            key_length: key.len(),
            at: arena.len() as u32,
            space,
        };
        arena.extend_from_slice(key);
        arena.extend_from_slice(change.value.unwrap_or_default());
        let entry = self.index.entry(
            summary,
            |&slot| slots[slot as usize].name(arena) == (space, key),
            |&slot| slots[slot as usize].summary,
        );
        let number = *entry.or_insert(slots.len() as u32).get();
        match slots.get_mut(number as usize) {
            Some(earlier) => *earlier = slot,
            None => slots.push(slot),
        }
        self.write_if_full()
    }

    pub fn clear_map(&mut self, name: &[u8]) -> Result<()> {
        let space = self.space(Address::map(name, b""));
        // A byte of padding, so that an empty entry just before is not taken for one after.
        self.batch.arena.push(0);
        self.batch.spaces[space as usize].cleared_at = Some(self.batch.arena.len() as u32);
        self.write_if_full()
    }

    pub fn record(&mut self, event: &Event<'_>) -> Result<()> {
        self.history.iter_mut().for_each(|history| history.record(event));
        self.write_if_full()
    }

    /// The store, with every change so far in it.
    pub fn settled(&mut self) -> Result<&mut S> {
        self.start_writing()?;
        self.store()
    }

    /// Like [`Self::settled`], with all of the history too.
    pub fn checkpoint(&mut self) -> Result<&mut S> {
        self.history.iter_mut().for_each(Recorder::flush);
        self.settled()
    }

    /// The store, without the changes that are still staged.
    pub fn store(&mut self) -> Result<&mut S> {
        if let Some(writer) = self.writer.take() {
            let (store, outcome) = writer.join().unwrap_or_else(|e| std::panic::resume_unwind(e));
            self.store = Some(store);
            outcome?;
        }
        Ok(self.store.as_mut().expect("only the writer takes the store"))
    }

    fn space(&mut self, Address { kind, namespace, .. }: Address<'_>) -> u32 {
        let spaces = &mut self.batch.spaces;
        let alike = self.spaces.entry(self.hasher.hash_one((kind, namespace))).or_default();
        let is_it = |space: &Space| space.kind == kind && space.namespace == namespace;
        alike.iter().copied().find(|&space| is_it(&spaces[space as usize])).unwrap_or_else(|| {
            alike.push(spaces.len() as u32);
            spaces.push(Space { kind, namespace: namespace.into(), cleared_at: None });
            self.other_bytes += namespace.len() + 4 * size_of::<Space>();
            spaces.len() as u32 - 1
        })
    }

    fn write_if_full(&mut self) -> Result<()> {
        let slots = self.batch.slots.len() * size_of::<Slot>();
        let history = self.history.as_ref().map_or(0, Recorder::waiting_bytes);
        let bytes = self.batch.arena.len() + slots + history + self.other_bytes;
        if bytes < BUDGET { Ok(()) } else { self.start_writing() }
    }

    /// Hands the batch to the writer, once that has ended the last one.
    pub fn start_writing(&mut self) -> Result<()> {
        let mut batch = std::mem::take(&mut self.batch);
        self.index.clear();
        self.spaces.clear();
        self.other_bytes = 0;
        batch.history = self.history.as_mut().map(Recorder::take_blocks).unwrap_or_default();
        if batch.arena.is_empty() && batch.slots.is_empty() && batch.history.is_empty() {
            return Ok(());
        }
        batch.sort();
        self.is_store_empty &= batch.slots.is_empty();
        self.store()?;
        let mut store = self.store.take().expect("the last writer has ended");
        self.writer = Some(std::thread::spawn(move || {
            let outcome = batch.write(&mut *store);
            (store, outcome)
        }));
        Ok(())
    }
}
