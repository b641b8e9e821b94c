//! The files that tcpdump (`-C`, `-W`, `-G`) or dumpcap (`-b`) wrote one after another.
//!
//! Their names differ only in numbers, which do not give their order: `cap10` sorts before `cap2`,
//! and a ring starts again at its first name. The time of each file's first packet does.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::block::Block;
use super::file::{CaptureFile, is_capture};
use crate::input::compressed::Packing;
use crate::input::{InputLimits, Tail, Window, open_text};

/// How far into a file its first packet is looked for.
const HEAD: usize = 1 << 20;
const FIRST_LOOK: usize = 32 * 1024;

/// The groups of `paths` that are each one capture, with their files in time order.
pub(crate) fn rings_among<'a>(
    paths: impl IntoIterator<Item = &'a Path>,
    limits: &InputLimits,
) -> Vec<Vec<PathBuf>> {
    let mut namesakes: HashMap<_, Vec<&Path>> = HashMap::new();
    for path in paths {
        namesakes.entry((path.parent(), without_numbers(path))).or_default().push(path);
    }
    let ring_of = |paths: Vec<&Path>| {
        let timed = |path: &Path| {
            let mut window = path.is_file().then(|| open_text(path, true, limits).ok())??;
            let is_capture = is_capture(window.wait_for(FIRST_LOOK));
            is_capture.then(|| (first_time(&mut window).unwrap_or(i64::MAX), PathBuf::from(path)))
        };
        // A directory may hold thousands of other files with such names.
        let is_ring = paths.iter().take(3).any(|path| timed(path).is_some());
        let mut files: Vec<_> = paths.into_iter().filter(|_| is_ring).filter_map(timed).collect();
        files.sort_by_cached_key(|(time, path)| (*time, path.as_os_str().len(), path.clone()));
        files.into_iter().map(|(_, path)| path).collect::<Vec<_>>()
    };
    let groups = namesakes.into_values().filter(|paths| paths.len() > 1);
    groups.map(ring_of).filter(|files| files.len() > 1).collect()
}

fn without_numbers(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Packing::without_suffix(&name).chars().filter(|letter| !letter.is_ascii_digit()).collect()
}

/// Whether the names of two files that follow each other in time show that others lay between.
pub(crate) fn has_hole_between(earlier: &Path, later: &Path) -> bool {
    match (number_in_ring(earlier), number_in_ring(later)) {
        // tcpdump's `-W` starts again at 0.
        (Some(earlier), Some(later)) => later != earlier + 1 && later != 0,
        _ => false,
    }
}

/// dumpcap writes `cap_00002_20260921141520.pcap`, and tcpdump `cap.pcap`, `cap.pcap1`. Other
/// numbers in a name may be times, which tell no hole.
fn number_in_ring(path: &Path) -> Option<u64> {
    let name = path.file_name()?.to_string_lossy();
    let (stem, extension) = Packing::without_suffix(&name).rsplit_once('.')?;
    let mut fields = stem.rsplit('_');
    let is_number = |text: &str, length| text.len() == length && text.parse::<u64>().is_ok();
    match (fields.next()?, fields.next()) {
        (time, Some(number)) if is_number(time, 14) && is_number(number, 5) => number.parse().ok(),
        _ => match extension.trim_start_matches(|letter: char| letter.is_ascii_alphabetic()) {
            "" => Some(0),
            digits => digits.parse::<u32>().ok().map(u64::from),
        },
    }
}

/// The time of the first packet. Nothing is consumed.
pub(crate) fn first_time(window: &mut Window) -> Option<i64> {
    window.wait_for(FIRST_LOOK);
    let (mut file, mut at) = (CaptureFile::default(), 0);
    while at < HEAD {
        let tail = if window.tail() == Tail::End { Tail::End } else { Tail::Paused };
        let rest =
            Some(&window.at_hand()[at..]).filter(|rest| tail != Tail::End || !rest.is_empty())?;
        match file.next_block(rest, tail) {
            Ok((_, Block::Packet(packet))) => return packet.time,
            Ok((length, _)) => at += length,
            Err(needed) => _ = window.wait_for(at + needed),
        }
    }
    None
}
