//! What happened to each key.
//!
//! Keys are spread over 256 shards, since a row for each operation would cost more than the write
//! that it describes. A shard's events are lines of tab-separated fields, in LZ4 blocks.

use std::borrow::Cow;
use std::collections::HashSet;
use std::convert::Infallible;
use std::sync::mpsc::{Receiver, channel};

use super::store::{HistoryBlock, Result, Store};
use super::{BufferCache, BufferConfig};
use crate::codec::casc::{Stamp, WireVersion};
use crate::codec::json::push_number;
use crate::codec::{Format, parse_ascii};

/// The key of an event that concerns every key of its namespace, and the namespace of one that
/// concerns every namespace. No escaped name looks like it.
const EVERY: &[u8] = b"%*";

/// One operation on a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct HistoryLine<'a> {
    pub format: Format,
    /// `None` for every namespace.
    pub namespace: Option<&'a [u8]>,
    /// `None` for every key.
    pub key: Option<&'a [u8]>,
    pub op: &'a str,
    pub outcome: &'a str,
    pub version: Option<Stamp>,
    pub size: Option<u64>,
    pub place: OperationSite<'a>,
}

/// When and where an operation was seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct OperationSite<'a> {
    /// In Unix nanoseconds.
    pub time: Option<i64>,
    pub source: &'a str,
    pub flow: &'a str,
    pub offset: Option<u64>,
}

impl<'a> HistoryLine<'a> {
    pub fn new(format: Format, namespace: &'a [u8], key: &'a [u8], op: &'a str) -> Self {
        let (namespace, key, place) = (Some(namespace), Some(key), OperationSite::default());
        Self { format, namespace, key, op, outcome: "", version: None, size: None, place }
    }

    fn write(&self, line: &mut Vec<u8>) {
        let OperationSite { time, source, flow, offset } = self.place;
        line.extend_from_slice(self.format.name().as_bytes());
        for name in [self.namespace, self.key] {
            line.push(b'\t');
            match name {
                Some(name) => push_escaped(line, name),
                None => line.extend_from_slice(EVERY),
            }
        }
        for text in [self.op, self.outcome, source, flow] {
            line.push(b'\t');
            push_escaped(line, text.as_bytes());
        }
        line.push(b'\t');
        time.into_iter().for_each(|time| push_number(line, time));
        for number in [offset, self.size] {
            line.push(b'\t');
            number.into_iter().for_each(|number| push_number(line, number));
        }
        line.push(b'\t');
        match self.version {
            Some(Stamp::Generation(generation)) => push_number(line, generation),
            Some(Stamp::Fence(fence) | Stamp::FenceV4(fence)) => {
                line.extend_from_slice(const_hex::Buffer::<16>::new().format(&fence).as_bytes());
            }
            None => {}
        }
    }
}

fn needs_escape(byte: u8) -> bool {
    matches!(byte, b'\t' | b'\n' | b'%')
}

fn push_escaped(line: &mut Vec<u8>, bytes: &[u8]) {
    if !bytes.iter().fold(false, |any, &byte| any | needs_escape(byte)) {
        return line.extend_from_slice(bytes);
    }
    for &byte in bytes {
        if needs_escape(byte) {
            line.push(b'%');
            line.extend_from_slice(const_hex::Buffer::<1>::new().format(&[byte]).as_bytes());
        } else {
            line.push(byte);
        }
    }
}

fn unescape(field: &[u8]) -> Option<Cow<'_, [u8]>> {
    let mut parts = field.split(|&byte| byte == b'%');
    let mut bytes = Cow::Borrowed(parts.next()?);
    for part in parts {
        let (hex, rest) = part.split_at_checked(2)?;
        bytes.to_mut().extend(const_hex::decode_to_array::<_, 1>(hex).ok()?);
        bytes.to_mut().extend_from_slice(rest);
    }
    Some(bytes)
}

/// Reads one line, and passes its event on. `None` for a line that is damaged.
fn read_line(line: &[u8], visit: &mut dyn FnMut(&HistoryLine<'_>)) -> Option<()> {
    let fields: [&[u8]; 11] = line.split(|&b| b == b'\t').collect::<Vec<_>>().try_into().ok()?;
    let [format, namespace, key, op, outcome, source, flow, time, offset, size, version] = fields;
    let name = |field| if field == EVERY { Some(None) } else { unescape(field).map(Some) };
    let (namespace, key) = (name(namespace)?, name(key)?);
    let (source, flow) = (unescape(source)?, unescape(flow)?);
    let (op, outcome) = (unescape(op)?, unescape(outcome)?);
    let text = |bytes| std::str::from_utf8(bytes).ok();
    // A line does not say which release's fence it has. Both are shown alike.
    let wire = if version.len() == 32 { WireVersion::V3 } else { WireVersion::V1 };
    visit(&HistoryLine {
        format: Format::from_name(text(format)?)?,
        namespace: namespace.as_deref(),
        key: key.as_deref(),
        op: text(&op)?,
        outcome: text(&outcome)?,
        version: Stamp::parse(wire, version),
        size: parse_ascii(size),
        place: OperationSite {
            time: parse_ascii(time),
            source: text(&source)?,
            flow: text(&flow)?,
            offset: parse_ascii(offset),
        },
    });
    Some(())
}

fn shard_of(key: &[u8]) -> u8 {
    crc16::State::<crc16::XMODEM>::calculate(key) as u8
}

/// Passes on each event of a shard, oldest first, and returns the number of damaged blocks.
pub(crate) fn read_shard(
    store: &mut dyn Store,
    shard: u8,
    visit: &mut dyn FnMut(&HistoryLine<'_>),
) -> Result<u64> {
    let mut read_block = |block: &[u8]| {
        let (length, packed) = lz4_flex::block::uncompressed_size(block).ok()?;
        // No LZ4 block grows more than this, so a greater length is a lie.
        let length = Some(length).filter(|length| length / 255 <= packed.len())?;
        let lines = lz4_flex::block::decompress(packed, length).ok()?;
        lines.split(|&byte| byte == b'\n').try_for_each(|line| read_line(line, visit))
    };
    let mut damaged = 0;
    store.for_each_history_block(shard, &mut |block| {
        damaged += u64::from(read_block(block).is_none())
    })?;
    Ok(damaged)
}

/// Like [`read_shard`], for one key.
pub(crate) fn read_key(
    store: &mut dyn Store,
    (format, namespace, key): (Format, &[u8], &[u8]),
    visit: &mut dyn FnMut(&HistoryLine<'_>),
) -> Result<u64> {
    let is_wanted = |event: &HistoryLine<'_>| {
        event.format == format && event.namespace.is_none_or(|n| n == namespace)
    };
    read_name(store, key, is_wanted, visit)
}

/// Like [`read_key`], in whichever formats and namespaces are wanted. What happened to a whole
/// namespace counts once the key has been seen there.
pub(crate) fn read_name(
    store: &mut dyn Store,
    key: &[u8],
    is_wanted: impl Fn(&HistoryLine<'_>) -> bool,
    visit: &mut dyn FnMut(&HistoryLine<'_>),
) -> Result<u64> {
    let mut seen: HashSet<(Format, Option<Vec<u8>>)> = HashSet::new();
    read_shard(store, shard_of(key), &mut |event| {
        let place = || (event.format, event.namespace.map(Vec::from));
        if event.key == Some(key) && is_wanted(event) {
            seen.extend([place(), (event.format, None)]);
            visit(event);
        } else if event.key.is_none() && seen.contains(&place()) {
            visit(event);
        }
    })
}

type OnFlush = Box<dyn FnMut(&[u8], &[u8]) -> Result<(), Infallible> + Send>;

/// Gathers events on their way to a store.
pub(crate) struct Recorder {
    shards: BufferCache<OnFlush>,
    flushed: Receiver<HistoryBlock>,
    blocks: Vec<HistoryBlock>,
    waiting_bytes: usize,
    line: Vec<u8>,
}

impl Recorder {
    pub fn new() -> Self {
        let (sender, flushed) = channel();
        let on_flush: OnFlush = Box::new(move |shard, lines| {
            let mut bytes = lz4_flex::block::compress_prepend_size(lines);
            bytes.shrink_to_fit();
            _ = sender.send(HistoryBlock { shard: shard[0], bytes });
            Ok(())
        });
        let config = BufferConfig {
            max_capacity: 8 << 20,
            max_buffer_length: 32 << 10,
            cells_per_bucket: 256,
            buckets: vec![256],
            compression: false,
        };
        let shards = BufferCache::new(config, on_flush).expect("these limits are valid");
        Self { shards, flushed, blocks: Vec::new(), waiting_bytes: 0, line: Vec::new() }
    }

    pub fn record(&mut self, event: &HistoryLine<'_>) {
        self.line.clear();
        event.write(&mut self.line);
        let shards = event.key.map(shard_of).map_or(0..=u8::MAX, |shard| shard..=shard);
        for shard in shards {
            let Ok(()) = self.shards.put(&[shard], &self.line);
        }
        self.collect();
    }

    /// The size of the blocks that are ready.
    pub fn waiting_bytes(&self) -> usize {
        self.waiting_bytes
    }

    /// Puts every event so far into a block.
    pub fn flush(&mut self) {
        let Ok(()) = self.shards.flush();
        self.collect();
    }

    pub fn take_blocks(&mut self) -> Vec<HistoryBlock> {
        self.waiting_bytes = 0;
        std::mem::take(&mut self.blocks)
    }

    fn collect(&mut self) {
        for block in self.flushed.try_iter() {
            self.waiting_bytes += block.bytes.len();
            self.blocks.push(block);
        }
    }
}
