//! How an output is laid out in a remote.
//!
//! It is cut into pieces of 1 MiB, each compressed with zstd. The value under an action's key is
//! its entry, as in Go's own cache, followed by the first piece, so that most hits take one round
//! trip. Further pieces are filed under the output's ID, and are written first.
//!
//! An entry's [`EntryProvenance`] lies between the entry and the first piece, as a skippable frame of
//! zstd. A release that does not know of it unpacks the piece all the same.

use std::collections::VecDeque;
use std::io::{self, Cursor, Read};
use std::ops::Range;

use super::keys::Keys;
use super::service::RemoteValue;
use crate::codec::gocache::{ActionEntry, ENTRY_LENGTH, EntryProvenance, Id};

pub(crate) const PIECE_SIZE: u64 = 1 << 20;
const PIECES_A_CALL: u64 = 12;
const SKIPPABLE_FRAME: [u8; 4] = 0x184d_2a5c_u32.to_le_bytes();

/// Nothing larger is shared, so that a remote cannot keep a build downloading without end.
pub(crate) const LARGEST_OUTPUT: u64 = 4 << 30;

/// Reads the entry at the start of an action's value. The error says what is wrong with it.
pub(crate) fn read_entry(value: &[u8], action_id: &Id) -> Result<ActionEntry, String> {
    let entry = ActionEntry::decode(value.get(..ENTRY_LENGTH).unwrap_or(value), action_id)?;
    match entry.size {
        ..=LARGEST_OUTPUT => Ok(entry),
        size => Err(format!("the size is {size}, but nothing over 4 GiB is ever uploaded")),
    }
}

/// The value for an action's key.
pub(crate) fn action_value(
    entry: &ActionEntry,
    provenance: &EntryProvenance,
    first_piece: &[u8],
) -> Vec<u8> {
    let mut value = entry.encode().into_bytes();
    if *provenance != EntryProvenance::default() {
        let json = serde_json::to_vec(provenance).unwrap_or_default();
        value.extend([&SKIPPABLE_FRAME[..], &(json.len() as u32).to_le_bytes(), &json].concat());
    }
    value.extend_from_slice(first_piece);
    value
}

/// What an action's value says of where it came from, which may be nothing.
pub(crate) fn read_provenance(value: &[u8]) -> EntryProvenance {
    let read = || {
        let frame = value.get(ENTRY_LENGTH..)?.strip_prefix(&SKIPPABLE_FRAME)?;
        let (length, rest) = frame.split_first_chunk()?;
        let length = u32::from_le_bytes(*length) as usize;
        serde_json::from_slice(rest.get(..length).filter(|_| length <= EntryProvenance::LONGEST)?)
            .ok()
    };
    read().unwrap_or_default()
}

/// The numbers of the pieces that have keys of their own.
pub(crate) fn further_pieces(entry: &ActionEntry) -> Range<u64> {
    1..entry.size.div_ceil(PIECE_SIZE).max(1)
}

/// Reads and compresses the next piece.
pub(crate) fn pack(output: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut piece = Vec::new();
    output.take(PIECE_SIZE).read_to_end(&mut piece)?;
    zstd::bulk::compress(&piece, 1)
}

/// Why an output's bytes ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PieceFault {
    /// This piece has expired or was evicted, which is no damage.
    Missing(u64),
    /// This piece does not unpack to the size that it should have.
    Damaged(u64),
    /// The remote gave no answer.
    Unanswered,
}

/// An output's bytes, fetched as they are read. They end at a [`PieceFault`], and so fail their hash.
pub(crate) struct OutputReader<'a, F> {
    entry: ActionEntry,
    keys: &'a Keys,
    fetch: F,
    fetched: VecDeque<Option<RemoteValue>>,
    piece: Cursor<Vec<u8>>,
    next_index: u64,
    pub gap: Option<PieceFault>,
}

impl<'a, F: FnMut(Vec<String>) -> Option<Vec<Option<RemoteValue>>>> OutputReader<'a, F> {
    /// `value` is the action's, and `entry` has been read from it.
    pub fn new(entry: ActionEntry, value: &[u8], keys: &'a Keys, fetch: F) -> Self {
        let (fetched, piece) = Default::default();
        let mut reader = Self { entry, keys, fetch, fetched, piece, next_index: 0, gap: None };
        reader.gap = reader.unpack(value.get(ENTRY_LENGTH..).unwrap_or_default()).err();
        reader
    }

    fn unpack(&mut self, packed: &[u8]) -> Result<(), PieceFault> {
        let expected = (self.entry.size - self.next_index * PIECE_SIZE).min(PIECE_SIZE) as usize;
        let piece = zstd::bulk::decompress(packed, expected).ok().filter(|p| p.len() == expected);
        self.piece = Cursor::new(piece.ok_or(PieceFault::Damaged(self.next_index))?);
        self.next_index += 1;
        Ok(())
    }

    fn next_piece(&mut self) -> Result<(), PieceFault> {
        if self.fetched.is_empty() {
            let end = further_pieces(&self.entry).end.min(self.next_index + PIECES_A_CALL);
            let keys = (self.next_index..end).map(|n| self.keys.piece(&self.entry.output_id, n));
            self.fetched = (self.fetch)(keys.collect()).ok_or(PieceFault::Unanswered)?.into();
        }
        let value =
            self.fetched.pop_front().flatten().ok_or(PieceFault::Missing(self.next_index))?;
        self.unpack(&value.bytes)
    }
}

impl<F: FnMut(Vec<String>) -> Option<Vec<Option<RemoteValue>>>> Read for OutputReader<'_, F> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let is_drained = self.piece.position() == self.piece.get_ref().len() as u64;
        let has_more = further_pieces(&self.entry).contains(&self.next_index);
        if is_drained && has_more && self.gap.is_none() {
            self.gap = self.next_piece().err();
        }
        self.piece.read(out)
    }
}
