//! A record as the cache holds it: a little-endian length, whose top bit means LZ4, and the bytes.

use lz4_flex::block;

const PREFIX: usize = 4;
const COMPRESSED: u32 = 1 << 31;

#[derive(Clone, Copy)]
pub(super) struct StoredRecord<'a> {
    bytes: &'a [u8],
    is_compressed: bool,
}

impl<'a> StoredRecord<'a> {
    pub fn plain(bytes: &'a [u8]) -> Self {
        Self { bytes, is_compressed: false }
    }

    pub fn cost(self) -> usize {
        PREFIX + self.bytes.len()
    }

    pub fn fits_prefix(self) -> bool {
        self.bytes.len() < COMPRESSED as usize
    }

    fn prefix(self) -> [u8; PREFIX] {
        (self.bytes.len() as u32 | if self.is_compressed { COMPRESSED } else { 0 }).to_le_bytes()
    }

    pub fn append_to(self, buffer: &mut Vec<u8>) {
        buffer.extend_from_slice(&self.prefix());
        buffer.extend_from_slice(self.bytes);
    }

    pub fn copy_to(self, cell: &mut [u8]) {
        cell[..PREFIX].copy_from_slice(&self.prefix());
        cell[PREFIX..self.cost()].copy_from_slice(self.bytes);
    }

    /// The record at the start of a buffer or a cell.
    pub fn first_in(buffer: &'a [u8]) -> Option<Self> {
        let (prefix, rest) = buffer.split_first_chunk()?;
        let prefix = u32::from_le_bytes(*prefix);
        let bytes = &rest[..(prefix & !COMPRESSED) as usize];
        Some(Self { bytes, is_compressed: prefix & COMPRESSED != 0 })
    }
}

#[derive(Default)]
pub(super) struct Packer(Vec<u8>);

impl Packer {
    /// The block is kept even where it is longer than the record.
    pub fn pack(&mut self, record: &[u8]) -> StoredRecord<'_> {
        let room = block::get_maximum_output_size(record.len());
        self.0.resize(room.max(self.0.len()), 0);
        let length =
            block::compress_into(record, &mut self.0).expect("there is room for any block");
        StoredRecord { bytes: &self.0[..length], is_compressed: true }
    }
}

#[derive(Default)]
pub(super) struct RecordUnpacker {
    joined: Vec<u8>,
    unpacked: Vec<u8>,
}

impl RecordUnpacker {
    /// The records of a buffer as they were put, with `\n` between them.
    pub fn join<'a>(&'a mut self, mut buffer: &'a [u8]) -> &'a [u8] {
        self.joined.clear();
        while let Some(record) = StoredRecord::first_in(buffer) {
            buffer = &buffer[record.cost()..];
            if record.is_compressed {
                let length = self.unpack(record.bytes);
                self.joined.extend_from_slice(&self.unpacked[..length]);
            } else if buffer.is_empty() && self.joined.is_empty() {
                return record.bytes;
            } else {
                self.joined.extend_from_slice(record.bytes);
            }
            self.joined.push(b'\n');
        }
        self.joined.pop();
        &self.joined
    }

    /// A block does not say how long its content is, so the room grows until it is enough.
    fn unpack(&mut self, packed: &[u8]) -> usize {
        loop {
            match block::decompress_into(packed, &mut self.unpacked) {
                Err(block::DecompressError::OutputTooSmall { expected, .. }) => {
                    self.unpacked.resize(expected.max(self.unpacked.len() * 2 + 64), 0);
                }
                outcome => return outcome.expect("the cache packed this block itself"),
            }
        }
    }
}
