//! The lines of an `open` or `stat` hash, for people.
//!
//! ```text
//! stat 4096 800001ed 2026-01-01 00:00:00 +0000 UTC true          size, mode, time, is a directory
//! file a.txt stat 2 1a4 2026-01-01 00:00:00 +0000 UTC false      a file in that directory
//! err stat /src/b.txt: no such file or directory
//! ```

use std::collections::BTreeMap;

const MISSING: &str = "not there";

/// What the first line says.
pub(super) fn describe(lines: &str) -> String {
    let described = || {
        let mut words = lines.lines().next()?.strip_prefix("stat ")?.splitn(3, ' ');
        let (size, mode) = (words.next()?, u64::from_str_radix(words.next()?, 16).ok()?);
        let (time, _) = words.next()?.rsplit_once(' ')?;
        Some(format!("size {size}, mode {:o}, modified {time}", mode & 0o777))
    };
    described().unwrap_or(MISSING.into())
}

/// Whether two hashes have the same files, of the same sizes and modes.
pub(super) fn differ_only_in_times(before: &str, after: &str) -> bool {
    // From the end, a line has: is a directory, zone, offset, time, date.
    let without_time = |line| str::rsplitn(line, 6, ' ').last();
    before.lines().map(without_time).eq(after.lines().map(without_time))
        && !before.starts_with("err")
}

/// The files in a directory that differ, each with its two states.
pub(super) fn differing_entries<'a>(
    before: &'a str,
    after: &'a str,
) -> Vec<(&'a str, [String; 2])> {
    let mut entries = BTreeMap::<_, [String; 2]>::new();
    for (side, lines) in [before, after].into_iter().enumerate() {
        for entry in lines.lines().filter_map(|line| line.strip_prefix("file ")) {
            let (name, stat) = entry.split_at(entry.rfind(" stat ").unwrap_or(entry.len()));
            entries.entry(name).or_insert([MISSING.into(), MISSING.into()])[side] =
                describe(stat.trim_start());
        }
    }
    entries.into_iter().filter(|(_, [before, after])| before != after).collect()
}
