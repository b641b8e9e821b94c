//! Holds a replay's writes in bounded memory, and hands them to the store in sorted batches.

use std::hash::BuildHasher;
use std::thread::JoinHandle;

use hashbrown::{HashMap, HashTable};

use super::awaited::AwaitedReads;
use super::batch::{Batch, DELETED, NEVER, Slot, Space};
use crate::engine::history::{HistoryLine, Recorder};
use crate::engine::store::{Address, Change, Result};
use crate::engine::{EmbeddedStore, Store};
use crate::report::Origin;

/// The bytes of one batch. One is filled while the one before it is written.
const BUDGET: usize = 48 << 20;
/// Only entries gain from a large batch. One that is mostly history is written at this size.
const HISTORY_BUDGET: usize = 4 << 20;

/// What a stage knows about an entry without asking the store.
pub(super) enum Staged<'a> {
    Value(&'a [u8], Option<i64>),
    Absent,
    Unknown,
}

/// A Bloom filter of the addresses that have gone to the store. Without it, every first write of a
/// key after the first batch would wait for a query.
struct Written(Vec<u64>);

impl Written {
    const WORDS: usize = 1 << 20;

    fn word_and_bits(hash: u64) -> (usize, u64) {
        let bits = [40, 46, 52, 58].iter().fold(0, |bits, shift| bits | 1 << (hash >> shift & 63));
        (hash as usize % Self::WORDS, bits)
    }

    fn add(&mut self, hash: u64) {
        let (word, bits) = Self::word_and_bits(hash);
        self.0.resize(Self::WORDS, 0);
        self.0[word] |= bits;
    }

    fn may_hold(&self, hash: u64) -> bool {
        let (word, bits) = Self::word_and_bits(hash);
        self.0.get(word).is_some_and(|word| word & bits == bits)
    }
}

pub(super) struct Stage<S: Store + ?Sized> {
    /// `None` while the writer has it.
    store: Option<Box<S>>,
    writer: Option<JoinHandle<(Box<S>, Result<Batch>)>>,
    /// `None` if the store held entries at the start.
    written: Option<Written>,
    batch: Batch,
    other_bytes: usize,
    spaces: HashMap<u64, Vec<u32>, foldhash::fast::RandomState>,
    index: HashTable<u32>,
    hasher: foldhash::quality::RandomState,
    history: Option<Recorder>,
    awaited: AwaitedReads,
}

fn recorder_of(history: &mut Option<Recorder>) -> impl FnMut(&HistoryLine<'_>) {
    move |event| history.iter_mut().for_each(|history| history.record(event))
}

impl Stage<EmbeddedStore> {
    pub fn read_with_expiry(
        &mut self,
        address: Address<'_>,
    ) -> Result<Option<(Vec<u8>, Option<i64>)>> {
        match self.get(address) {
            Staged::Value(value, expires_at) => Ok(Some((value.into(), expires_at))),
            Staged::Absent => Ok(None),
            Staged::Unknown => self.store()?.read_with_expiry(address),
        }
    }
}

impl<S: Store + ?Sized + 'static> Stage<S> {
    pub fn new(mut store: Box<S>, keeps_history: bool) -> Result<Self> {
        Ok(Self {
            written: store.is_empty()?.then(|| Written(Vec::new())),
            store: Some(store),
            writer: None,
            batch: Batch::default(),
            other_bytes: 0,
            spaces: HashMap::default(),
            index: HashTable::new(),
            hasher: Default::default(),
            awaited: AwaitedReads::default(),
            history: keeps_history.then(Recorder::new),
        })
    }

    pub fn get(&mut self, address: Address<'_>) -> Staged<'_> {
        let space = self.space(address);
        let (batch, name) = (&self.batch, (space, address.key));
        let is_it = |&slot: &u32| batch.slots[slot as usize].name(&batch.arena) == name;
        let hash = self.hash_of(space, address.key);
        let slot = self.index.find(hash, is_it);
        match slot.map(|&slot| &batch.slots[slot as usize]).filter(|s| s.is_live(&batch.spaces)) {
            Some(slot) => match batch.change(slot) {
                Change { value: Some(value), expires_at, .. } => Staged::Value(value, expires_at),
                _ => Staged::Absent,
            },
            None if self.written.as_ref().is_some_and(|written| !written.may_hold(hash)) => {
                Staged::Absent
            }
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
        let summary = self.hash_of(space, key);
        let Batch { slots, arena, .. } = &mut self.batch;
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

    pub fn record(&mut self, event: &HistoryLine<'_>) -> Result<()> {
        if self.history.is_some() {
            self.awaited.record(event, &mut recorder_of(&mut self.history));
        }
        self.write_if_full()
    }

    /// The events up to [`Self::end_read`] get the outcome that [`Self::settle_read`] gives later.
    pub fn begin_read(&mut self, origin: &Origin<'_>) {
        self.awaited.begin_read(origin);
    }

    pub fn end_read(&mut self) {
        self.awaited.end_read(&mut recorder_of(&mut self.history));
    }

    /// Returns whether the read at `origin` was replayed.
    pub fn settle_read(&mut self, origin: &Origin<'_>, outcome: &str) -> bool {
        self.awaited.settle(origin, outcome, &mut recorder_of(&mut self.history))
    }

    /// At the end of an input, when no more outcomes will come.
    pub fn stop_awaiting_reads(&mut self) {
        self.awaited.release_all(&mut recorder_of(&mut self.history));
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
        self.wait_for_writer()?;
        Ok(self.store.as_mut().expect("only the writer takes the store"))
    }

    /// Returns the batch that it has written.
    fn wait_for_writer(&mut self) -> Result<Batch> {
        let Some(writer) = self.writer.take() else { return Ok(Batch::default()) };
        let (store, written) = writer.join().unwrap_or_else(|e| std::panic::resume_unwind(e));
        self.store = Some(store);
        written
    }

    /// The same in every batch.
    fn hash_of(&self, space: u32, key: &[u8]) -> u64 {
        self.hasher.hash_one((self.batch.spaces[space as usize].hash, key))
    }

    fn space(&mut self, Address { kind, namespace, .. }: Address<'_>) -> u32 {
        let spaces = &mut self.batch.spaces;
        let hash = self.hasher.hash_one((kind, namespace));
        let alike = self.spaces.entry(hash).or_default();
        let is_it = |space: &Space| space.kind == kind && space.namespace == namespace;
        alike.iter().copied().find(|&space| is_it(&spaces[space as usize])).unwrap_or_else(|| {
            alike.push(spaces.len() as u32);
            spaces.push(Space { kind, namespace: namespace.into(), hash, cleared_at: None });
            self.other_bytes += namespace.len() + 4 * size_of::<Space>();
            spaces.len() as u32 - 1
        })
    }

    fn write_if_full(&mut self) -> Result<()> {
        let slots = self.batch.slots.len() * size_of::<Slot>();
        let history = self.history.as_ref().map_or(0, Recorder::waiting_bytes);
        let entries = self.batch.arena.len() + slots + self.other_bytes;
        let has_room = entries + history < BUDGET && history < HISTORY_BUDGET.max(entries);
        if !has_room {
            // Filling the memory of an earlier batch saves the page faults of a new one.
            self.batch = self.hand_over()?.emptied();
        }
        Ok(())
    }

    /// Hands the batch to the writer, once that has ended the last one.
    pub fn start_writing(&mut self) -> Result<()> {
        self.hand_over().map(drop)
    }

    /// Like [`Self::start_writing`]. Returns a batch that is done with.
    fn hand_over(&mut self) -> Result<Batch> {
        let mut batch = std::mem::take(&mut self.batch);
        self.index.clear();
        self.spaces.clear();
        self.other_bytes = 0;
        batch.history = self.history.as_mut().map(Recorder::take_blocks).unwrap_or_default();
        if batch.arena.is_empty() && batch.slots.is_empty() && batch.history.is_empty() {
            return Ok(batch);
        }
        if let Some(written) = &mut self.written {
            batch.slots.iter().for_each(|slot| written.add(slot.summary));
        }
        let earlier = self.wait_for_writer()?;
        let mut store = self.store.take().expect("the last writer has ended");
        self.writer = Some(std::thread::spawn(move || {
            batch.sort();
            let written = batch.write(&mut *store).map(|()| batch);
            (store, written)
        }));
        Ok(earlier)
    }
}
