//! Tells from their values what the columns of a table of packets hold, where no header says so.
//!
//! A column whose role is in doubt gets none. Of two addresses or ports, the first is taken to be
//! the sender's.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;

use super::fields::{PacketField, parse_flags, parse_time};
use crate::codec::parse_ascii;

/// A cache listens on this port or above, and so do its clients. tshark counts streams from 0.
const FIRST_USER_PORT: u32 = 1024;
/// No more columns of numbers than this are compared with each other.
const MOST_NUMBER_COLUMNS: usize = 32;

pub(super) fn is_hex_cell(cell: &[u8]) -> bool {
    let has_colons = cell.get(2) == Some(&b':');
    let is_in_place = |(at, byte): (usize, &u8)| {
        if has_colons && at % 3 == 2 { *byte == b':' } else { byte.is_ascii_hexdigit() }
    };
    cell.iter().enumerate().all(is_in_place)
}

/// A column of numbers, with a value for each row that has a payload.
struct Numbers {
    column: usize,
    values: Vec<u32>,
}

/// `width` is the number of cells in a row that has a payload.
pub(super) fn infer(rows: &[Vec<&[u8]>], width: usize) -> Vec<Option<PacketField>> {
    let mut fields = vec![None; width];
    let rows: Vec<_> = rows.iter().filter(|row| row.len() >= width).collect();
    let hex_length = |&column: &usize| -> usize {
        let cells = rows.iter().map(|row| row[column]);
        cells.filter(|cell| is_hex_cell(cell)).map(<[u8]>::len).sum()
    };
    let Some(payload) = (0..width).rev().max_by_key(hex_length) else { return fields };
    let rows: Vec<_> = rows.into_iter().filter(|row| !row[payload].is_empty()).collect();
    let length = |cell: &[u8]| cell.iter().filter(|byte| **byte != b':').count() as u32 / 2;
    let lengths: Vec<_> = rows.iter().map(|row| length(row[payload])).collect();

    let (mut numbers, mut host_columns) = (Vec::new(), [0; 2]);
    for column in (0..width).filter(|&column| column != payload) {
        let cells = || rows.iter().map(|row| row[column]).filter(|cell| !cell.is_empty());
        let Some(first) = cells().next() else { continue };
        let all = |test: &dyn Fn(&[u8]) -> bool| cells().all(test);
        let is_pair_of = |cell: &[u8], test: fn(&[u8]) -> bool| {
            cell.split(|&byte| byte == b',').map(test).eq([true, true])
        };
        if all(&|cell| parse_time(cell).is_some()) {
            fields[column] = Some(PacketField::Time);
        } else if all(&|cell| parse_ascii::<IpAddr>(cell).is_some()) {
            let earlier = &mut host_columns[usize::from(first.contains(&b':'))];
            fields[column] = (*earlier < 2).then_some(PacketField::Host(*earlier));
            *earlier += 1;
        } else if all(&|cell| is_pair_of(cell, |part| parse_ascii::<IpAddr>(part).is_some())) {
            fields[column] = Some(PacketField::EitherHost);
        } else if all(&|cell| is_pair_of(cell, |part| parse_ascii::<u16>(part).is_some())) {
            fields[column] = Some(PacketField::EitherPort);
        } else if all(&|cell| matches!(parse_flags(cell), Some(0x10..0x20 | 0x50..0x100))) {
            fields[column] = Some(PacketField::Flags);
        } else if let Some(values) = rows.iter().map(|row| parse_ascii(row[column])).collect()
            && values != lengths
            && numbers.len() < MOST_NUMBER_COLUMNS
        {
            numbers.push(Numbers { column, values });
        }
    }
    fields[payload] = Some(PacketField::Payload);
    if let Some([from, to]) = ports(&numbers) {
        (fields[from.column], fields[to.column]) =
            (Some(PacketField::Port(0)), Some(PacketField::Port(1)));
        let is_sequence = |column: &&Numbers| counts_bytes(column, [from, to], &lengths);
        if let Some(sequence) = numbers.iter().find(is_sequence) {
            fields[sequence.column] = Some(PacketField::Relative(0));
        }
    } else if let Some(stream) = numbers.iter().find(|column| counts_streams(&column.values)) {
        fields[stream.column] = Some(PacketField::Stream);
    }
    fields
}

/// Two columns that mostly also come the other way round. Where a text has one direction only,
/// two that are left once the columns that only grow are set aside.
fn ports(numbers: &[Numbers]) -> Option<[&Numbers; 2]> {
    let is_within = |column: &Numbers, least: u32| {
        column.values.iter().all(|value| (least..=u16::MAX.into()).contains(value))
    };
    let candidates: Vec<_> = numbers.iter().filter(|column| is_within(column, 1)).collect();
    let is_mirrored = |[first, second]: &[&Numbers; 2]| {
        let pairs = || first.values.iter().zip(&second.values);
        let seen: HashSet<_> = pairs().collect();
        let mirrored = pairs().filter(|&(from, to)| seen.contains(&(to, from))).count();
        2 * mirrored > first.values.len()
            && pairs().all(|(from, to)| from != to && *from.max(to) >= FIRST_USER_PORT)
    };
    let with_later = |index: usize| {
        let first = candidates[index];
        candidates[index + 1..].iter().map(move |&second| [first, second])
    };
    (0..candidates.len()).flat_map(with_later).find(is_mirrored).or_else(|| {
        let only_grows = |values: &[u32]| values.len() > 2 && values.is_sorted_by(|a, b| a < b);
        let left = candidates.iter().copied();
        let left = left.filter(|c| is_within(c, FIRST_USER_PORT) && !only_grows(&c.values));
        let pair: [&Numbers; 2] = left.collect::<Vec<_>>().try_into().ok()?;
        // The server's port is the same throughout.
        let is_constant = |column: &&Numbers| column.values.iter().all(|v| *v == column.values[0]);
        let is_one_way = |column: &&Numbers| {
            let seen: HashSet<_> = column.values.iter().collect();
            2 * seen.len() <= column.values.len() + 1
        };
        (pair.iter().any(is_constant) && pair.iter().all(is_one_way)).then_some(pair)
    })
}

/// Whether most values are the last one of their flow, plus the bytes that came with that.
fn counts_bytes(column: &Numbers, [from, to]: [&Numbers; 2], lengths: &[u32]) -> bool {
    let (mut expected, mut checks, mut passes) = (HashMap::new(), 0, 0);
    for (row, &value) in column.values.iter().enumerate() {
        let flow = (from.values[row], to.values[row]);
        if let Some(expected) = expected.insert(flow, value.wrapping_add(lengths[row])) {
            (checks, passes) = (checks + 1, passes + usize::from(expected == value));
        }
    }
    passes >= 2 && 3 * passes > 2 * checks
}

/// Streams are numbered as they open, and each has several packets.
fn counts_streams(values: &[u32]) -> bool {
    let seen: HashSet<_> = values.iter().copied().collect();
    let (least, most) = (values.iter().min(), values.iter().max());
    least.zip(most).is_some_and(|(&least, &most)| {
        2 * seen.len() <= values.len()
            && least < FIRST_USER_PORT
            && ((most - least) as usize) < 4 * seen.len()
            // A flag is 0 or 1 too, but a stream is not numbered before the first one has opened.
            && (values[0] == least || seen.len() > 2)
    })
}
