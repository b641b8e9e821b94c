//! One flipped bit in a Redis dump: where its checksum says that it is, and what it has changed.

use std::io::{self, Read};

use crc_fast::{CrcAlgorithm, Digest};

use super::{FileDamage, Rereadable};
use crate::codec::damage::crc::CRC_64;
use crate::codec::damage::{DamageCause, Explanation, FlippedBit, Original, changed_field};
use crate::codec::escape::quoted;
use crate::codec::keys;
use crate::input::redis::rdb::{self, DumpItem, RdbReader};
use crate::input::{SLICE, Window};
use crate::pipeline::Settings;
use crate::sources::Container;
use crate::sources::unwrap::Inner;

const CHECKSUM_LENGTH: usize = 8;

/// The flipped bit that makes the `stored` checksum at the offset `length` wrong. With 64 bits, other
/// damage passes for one less than once in 10,000 times up to 200 TB.
pub(in crate::sources) fn explain_dump_checksum(
    stored: u64,
    computed: u64,
    length: u64,
) -> Option<Explanation> {
    let flipped = CRC_64.locate(stored ^ computed, length.try_into().ok()?)?;
    let FlippedBit { offset, bit } = flipped;
    let place = if offset as u64 >= length { ", in the checksum itself" } else { "" };
    let found = Explanation {
        is_proved: true,
        original: Original::WholeFile,
        flipped_bit: Some(flipped),
        ..Explanation::assumed(DamageCause::FlippedBit)
    };
    Some(found.detailed(format!("bit {bit} of byte {offset}{place}")))
}

/// The checksum that the bytes end with, that of the bytes before it, and how many those are.
fn checksums(mut window: Window) -> Option<(u64, u64, u64)> {
    let mut digest = Digest::new(CrcAlgorithm::Crc64Redis);
    loop {
        let bytes = window.wait_for(SLICE + CHECKSUM_LENGTH);
        let length = SLICE.min(bytes.len().checked_sub(CHECKSUM_LENGTH)?);
        if length == 0 {
            let stored = u64::from_le_bytes(*bytes.first_chunk()?);
            return Some((stored, digest.finalize(), window.offset()));
        }
        digest.update(&bytes[..length]);
        window.consume(length);
    }
}

pub(super) fn has_right_checksum(dump: Window) -> bool {
    checksums(dump).is_some_and(|(stored, computed, _)| stored == computed)
}

fn is_nearly_a_dump(head: &[u8]) -> bool {
    [&b"REDIS"[..], b"VALKEY"].iter().any(|magic| {
        magic.iter().zip(head).map(|(right, found)| (right ^ found).count_ones()).sum::<u32>() <= 1
    })
}

/// The flipped bit in a file that is one dump. It needs no parser, so it also finds a bit that has
/// made the dump unreadable.
pub(super) fn locate(file: &Rereadable, settings: &Settings) -> Option<Explanation> {
    let mut window = file.open(settings)?;
    if !is_nearly_a_dump(window.wait_for(CHECKSUM_LENGTH)) {
        return None;
    }
    // `rdbchecksum no` writes zero.
    let (stored, computed, length) =
        checksums(window).filter(|&(stored, computed, _)| stored != 0 && stored != computed)?;
    explain_dump_checksum(stored, computed, length)
}

pub(super) fn examine(
    file: &Rereadable,
    head: &[u8],
    located: Option<&Explanation>,
    settings: &Settings,
) -> Option<FileDamage> {
    if !is_nearly_a_dump(head) {
        return None;
    }
    let mut explanation = located.cloned().or_else(|| locate(file, settings))?;
    name_changed_value(&mut explanation, file, settings);
    let was = Inner::Container(Container::named("rdb")?);
    Some(FileDamage { explanation, was, converted_back: None })
}

fn name_changed_value(
    explanation: &mut Explanation,
    file: &Rereadable,
    settings: &Settings,
) -> Option<()> {
    let flipped = explanation.flipped_bit.filter(|_| settings.shows_bodies)?;
    let value_in = |window| value_before(flipped.offset as u64, window, settings);
    let (key, original) = value_in(flipped_back(file.open(settings)?, flipped).ok()?)?;
    let (_, damaged) = value_in(file.open(settings)?)
        .filter(|(other_key, damaged)| *other_key == key && *damaged != original)?;
    *explanation.detail.as_mut()? += &format!(", in the value of {}", quoted(&key));
    let rules = settings.payload_rules(keys::logical_names(&key).0);
    explanation.changed_field = changed_field(&original, &damaged, rules);
    Some(())
}

/// The last key whose value starts at or before `offset`, with that value.
fn value_before(offset: u64, mut dumps: Window, settings: &Settings) -> Option<(Vec<u8>, Vec<u8>)> {
    let mut last: Option<(Vec<u8>, Vec<u8>)> = None;
    while rdb::is_rdb(dumps.wait_for(CHECKSUM_LENGTH)) {
        let mut reader = RdbReader::new(&mut dumps, settings.limits);
        loop {
            match reader.next_header().and_then(|header| reader.item(header)) {
                Ok(DumpItem::Key(entry)) if entry.offset <= offset => {
                    let (key, value) = last.get_or_insert_default();
                    entry.key.clone_into(key);
                    entry.value.unwrap_or_default().clone_into(value);
                }
                Ok(DumpItem::End(_)) => break,
                _ => return last,
            }
        }
    }
    last
}

pub(super) fn flipped_back(window: Window, flipped: FlippedBit) -> io::Result<Window> {
    window.through(|window| Ok(BitFlipper { window, flipped }))
}

struct BitFlipper {
    window: Window,
    flipped: FlippedBit,
}

impl Read for BitFlipper {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let ahead = (self.flipped.offset as u64).checked_sub(self.window.offset());
        let length = self.window.read(out)?;
        if let Some(offset) = ahead.filter(|&ahead| ahead < length as u64) {
            FlippedBit { offset: offset as usize, ..self.flipped }.flip(out);
        }
        Ok(length)
    }
}
