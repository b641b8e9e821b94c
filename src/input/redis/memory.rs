//! Estimates what `MEMORY USAGE` says of a key on a 64-bit server, from the sizes in a dump.
//!
//! The numbers are the sizes of the server's own structures, rounded up as jemalloc does.

use crate::codec::parse_ascii;

/// The header of every value.
const OBJECT: u64 = 16;
/// A key's or a member's place in a hash table with chains.
const CHAIN_ENTRY: u64 = 24;

/// How a server lays out its keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum MemoryModel {
    /// A key and its value are allocated apart: Redis up to 8.0, and Valkey up to 8.0.
    #[default]
    SeparateKeys,
    /// A key lies inside its value's header: later releases.
    EmbeddedKeys,
}

/// How a value other than a string is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Structure {
    /// One block, such as a listpack. Also any type that is not known.
    Compact,
    /// A chain of blocks.
    List,
    Set,
    Hash,
    SortedSet,
    Stream,
}

/// The strings that a value is made of.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StringSizes {
    count: u64,
    /// What they take, each allocated by itself.
    allocated: u64,
}

impl StringSizes {
    pub fn add(&mut self, length: u64, model: MemoryModel) {
        self.count += 1;
        self.allocated = self.allocated.saturating_add(model.string(length));
    }
}

impl MemoryModel {
    /// By a field at the start of a dump. `None` if the field does not tell.
    pub fn of_release(field: &[u8], release: &[u8]) -> Option<Self> {
        let first_embedding = match field {
            b"redis-ver" => (8, 2),
            b"valkey-ver" => (8, 1),
            _ => return None,
        };
        let mut numbers = release.split(|&byte| byte == b'.').map(parse_ascii::<u32>);
        let embeds = (numbers.next()??, numbers.next()??) >= first_embedding;
        Some(if embeds { Self::EmbeddedKeys } else { Self::SeparateKeys })
    }

    /// What the allocator gives for `size` bytes: one of four sizes between two powers of two.
    #[inline]
    fn allocation(self, size: u64) -> u64 {
        // Debian's jemalloc has no sizes of 24, 40 and 56 bytes. The servers' own copy has.
        let least_step = if self == Self::SeparateKeys && size > 8 { 16 } else { 8 };
        let step = (1u64 << size.max(4).ilog2() >> 2).max(least_step);
        size.div_ceil(step).saturating_mul(step)
    }

    #[inline]
    fn string(self, length: u64) -> u64 {
        self.allocation(with_header(length))
    }

    /// A key with a value's header, but without its content.
    #[inline]
    pub fn of_key(self, key: &[u8], has_expiry: bool) -> u64 {
        match self {
            Self::SeparateKeys => CHAIN_ENTRY + self.string(key.len() as u64) + OBJECT,
            Self::EmbeddedKeys => self.allocation(OBJECT + embedded_key(key, has_expiry)),
        }
    }

    /// A key that holds a string of this length, which is not a number.
    #[inline]
    pub fn of_text(self, key: &[u8], has_expiry: bool, length: u64) -> u64 {
        // A short string shares the allocation of its header.
        let embedded = length.saturating_add(4);
        let joined = embedded.saturating_add(OBJECT / 2 + embedded_key(key, has_expiry));
        match self {
            Self::SeparateKeys if length <= 44 => {
                self.of_key(key, has_expiry) - OBJECT + self.allocation(OBJECT + embedded)
            }
            Self::EmbeddedKeys if joined <= 128 => self.allocation(joined),
            _ => self.of_key(key, has_expiry).saturating_add(self.string(length)),
        }
    }

    /// A key that holds this string.
    #[inline]
    pub fn of_string(self, key: &[u8], has_expiry: bool, value: &[u8]) -> u64 {
        match value.len() <= 20 && parse_ascii::<i64>(value).is_some() {
            true => self.of_key(key, has_expiry),
            false => self.of_text(key, has_expiry, value.len() as u64),
        }
    }

    /// The content of a value that is no string.
    pub fn of_structure(self, structure: Structure, strings: StringSizes) -> u64 {
        let members = match structure {
            Structure::Hash | Structure::Stream => strings.count / 2,
            _ => strings.count,
        };
        let table = match self {
            Self::SeparateKeys => 56 + members * CHAIN_ENTRY + 8 * members.next_power_of_two(),
            // Buckets of 64 bytes hold seven each, and about one in seven overflows into another.
            Self::EmbeddedKeys => 128 + 74 * members.div_ceil(7).next_power_of_two(),
        };
        let content = strings.allocated.saturating_add(match structure {
            Structure::Compact => 0,
            Structure::List if members == 1 && self == Self::EmbeddedKeys => 0,
            Structure::List => 40 + members * 40,
            Structure::Set | Structure::Hash => table,
            // A skip list, whose nodes have 1.33 levels on average.
            Structure::SortedSet if self == Self::SeparateKeys => table + 700 + members * 53,
            Structure::SortedSet => table + 700 + members * 40,
            // A radix tree of blocks.
            Structure::Stream => 320 + members * 400,
        });
        // A stream's last block is allocated in advance.
        if structure == Structure::Stream && members > 0 { content.max(4500) } else { content }
    }
}

/// A string with its length before it, and a zero behind it.
#[inline]
fn with_header(length: u64) -> u64 {
    length.saturating_add(match length {
        0..32 => 2,
        32..256 => 4,
        256..65_536 => 6,
        _ => 10,
    })
}

#[inline]
fn embedded_key(key: &[u8], has_expiry: bool) -> u64 {
    1 + with_header(key.len() as u64) + if has_expiry { 8 } else { 0 }
}
