//! Finds where the keys of a dump go on after damage.
//!
//! A dump has no marks between its keys, and many bytes parse as one by chance: the end of a frame
//! is a valid string under the empty key. So a place is tried by reading on from it, and is taken
//! only if its key is cascache's, or if it leads to more keys that have readable names.

use std::ops::Range;

use super::header::{self, DumpHeader};
use super::input::{RdbProblem, plain_string};
use super::reader::{DumpEnd, DumpItem, RdbReader, opcode};
use super::values;
use crate::codec::keys::{Role, StorageKey};
use crate::codec::loom::Compression;
use crate::codec::{casc, resp};
use crate::input::{InputLimits, Window};

/// How far a place is followed. A dump that is stored as a value shows itself only at its end.
const FOLLOWED: u64 = 1 << 20;
/// Keys with readable names that prove a place, where none is cascache's.
const ENOUGH_NAMES: usize = 3;
/// An expiry stands within this many bytes before its key.
const EXPIRY_WITHIN: usize = 16;
/// So many zeros are a hole, whatever problem they have led to.
const LONG_ZEROS: usize = 256;
/// From 2010 to 2100, in Unix milliseconds.
const USUAL_EXPIRIES: Range<i64> = 1_262_304_000_000..4_102_444_800_000;

/// What may come after a dump's keys.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum AfterDump {
    Nothing,
    /// Those of a log, at the first of which the search for keys ends.
    Commands,
}

/// Bytes that were passed over.
#[derive(Clone, Copy)]
pub(crate) struct Hole {
    pub start: u64,
    pub end: u64,
    /// Whether keys or the end mark follow. If not, the input has been read to its end, or to its commands.
    pub has_keys_after: bool,
    /// Whether the damage is known to start no earlier than `start`. If not, the keys just before
    /// may be damaged or made of chance bytes, although they parsed.
    pub has_known_start: bool,
    /// Whether it is exactly one key with a bad value.
    pub is_one_key: bool,
    /// Whether the next key has no expiry only because that may have been in the hole.
    pub hides_expiry: bool,
}

/// How far a dump can be read that lies inside other bytes.
pub(crate) struct DumpSurvey {
    pub keys: u64,
    pub length: u64,
    /// `None` if it is cut or damaged before that.
    pub end: Option<DumpEnd>,
    /// Whether it may go on behind the bytes at hand.
    pub has_run_out: bool,
}

/// What was read from a place that is being tried.
#[derive(Default)]
struct Trial {
    /// The first few keys.
    keys: Vec<TriedKey>,
    has_expiries: bool,
    /// Whether another key's name starts as the first one's does.
    has_like_name: bool,
    /// Whether any other key of the first one's role has an expiry, if there is such a key.
    do_its_kind_expire: Option<bool>,
    reaches_end: bool,
    /// The end of an inner dump, if that is what these keys belong to.
    inner_end: Option<u64>,
}

struct TriedKey {
    end: u64,
    /// `None` unless it is cascache's, with a value to match.
    role: Option<Role>,
    is_readable: bool,
    has_usual_expiry: bool,
}

pub(crate) fn is_readable_name(key: &[u8]) -> bool {
    !key.is_empty() && !key.iter().any(u8::is_ascii_control) && str::from_utf8(key).is_ok()
}

/// Whether two names start alike: up to the first colon, or for four bytes.
fn is_like(key: &[u8], other: &[u8]) -> bool {
    let length = memchr::memchr(b':', key).map_or(4, |colon| (colon + 1).clamp(2, 4));
    key.get(..length).is_some_and(|start| other.starts_with(start))
}

/// A quick test of whether a place is worth a trial.
#[inline]
fn may_start_item(bytes: &[u8], header: DumpHeader) -> bool {
    let has_name = |rest| plain_string(rest).is_some_and(|(name, _)| is_readable_name(name));
    match *bytes {
        [opcode::EXPIRY_MILLIS, ref rest @ ..] => rest
            .first_chunk()
            .is_some_and(|time| USUAL_EXPIRIES.contains(&i64::from_le_bytes(*time))),
        [opcode::SELECT_DB, 0..0x40, opcode::RESIZE_DB, ..] => true,
        [opcode::AUX, ref rest @ ..] => has_name(rest),
        [_, 0, ..] | [] => false,
        // Redis compresses a long name that repeats itself.
        [first, ref rest @ ..] => {
            values::is_known(first, header) && (rest.first() == Some(&0xc3) || has_name(rest))
        }
    }
}

/// Whether nothing is left but an end mark and a checksum.
fn is_last_mark(rest: &[u8]) -> bool {
    matches!(rest, [opcode::END, checksum @ ..] if checksum.len() == 8)
}

fn starts_blob(bytes: &[u8]) -> bool {
    let [opcode::ZSTD_BLOB | opcode::LZ4_BLOB, rest @ ..] = bytes else { return false };
    plain_string(rest).is_some_and(|(blob, _)| Compression::detect(blob).is_some())
}

/// Whether a dump's keys stand somewhere in the first bytes of an input that has no header.
pub(crate) fn has_keys(head: &[u8]) -> bool {
    let mut window = Window::over(head.into());
    let mut reader = RdbReader::new(&mut window, InputLimits::default());
    reader.header = Some(DumpHeader::LOST);
    // Any file may have a few bytes that pass for keys.
    reader.search(AfterDump::Commands).is_some() && {
        let trial = reader.try_here();
        let readable = trial.keys.iter().filter(|key| key.is_readable).count();
        trial.keys.iter().any(|key| key.role.is_some()) && (readable > 1 || trial.reaches_end)
            || readable == 2 * ENOUGH_NAMES && trial.has_like_name
    }
}

impl RdbReader<'_> {
    /// Goes on to the next key after `problem`.
    pub fn resume(&mut self, problem: &RdbProblem, sequel: AfterDump) -> Hole {
        let was_in_blob = self.input.leave_blob();
        let had_header = self.header.replace(self.header.unwrap_or(DumpHeader::LOST)).is_some();
        let (stopped_at, has_likely_key) = (self.input.offset(), self.has_likely_key());
        let earlier_value =
            if self.is_in_value { self.earlier_value_offset } else { self.value_offset };
        let has_readable_key = self.is_in_value && is_readable_name(&self.key);
        let zeros = match *problem {
            RdbProblem::Zeros(start) => Some(start),
            _ => self.input.zeros_since(self.item_offset, LONG_ZEROS),
        };
        let mut hole = Hole {
            start: zeros.map_or(self.item_offset, |start| start.min(self.item_offset)),
            end: stopped_at,
            has_keys_after: true,
            has_known_start: zeros.is_some() || !had_header || has_likely_key,
            is_one_key: false,
            hides_expiry: false,
        };
        let is_framed = matches!(problem, RdbProblem::BadValue(_)) && zeros.is_none();
        if was_in_blob || is_framed && self.try_here().follows_a_key() {
            return Hole { is_one_key: !was_in_blob, has_known_start: true, ..hole };
        }
        // A damaged length may have led past sound keys, even one in the value before.
        self.input.go_back_to(match (has_likely_key, hole.has_known_start) {
            (true, _) => self.value_offset,
            (_, true) => self.item_offset + 1,
            _ => earlier_value + 1,
        });
        match self.search(sequel) {
            // One cut file in 256 ends like that by chance.
            Some(_)
                if matches!(problem, RdbProblem::Truncated)
                    && is_last_mark(self.input.unread()) =>
            {
                self.input.advance(self.input.unread().len());
                self.input.settle_all();
                hole.has_keys_after = false;
            }
            Some(may_expire) => {
                // Only zeros show where a hole ends.
                let before = self.input.bytes_before(EXPIRY_WITHIN + 8);
                let is_near = before.windows(8).any(|bytes| bytes == [0; 8]);
                let is_seen =
                    zeros.is_some() && !is_near && !before.contains(&opcode::EXPIRY_MILLIS);
                hole.hides_expiry = may_expire && !is_seen;
            }
            None => hole.has_keys_after = false,
        }
        hole.end = self.input.offset();
        // A file that has merely been cut is sound up to the cut.
        let is_cut = matches!(problem, RdbProblem::Truncated) && !hole.has_keys_after;
        hole.has_known_start |= is_cut && (has_readable_key || hole.end < hole.start + 512);
        hole.start = hole.start.min(hole.end);
        self.value_offset = hole.end;
        hole
    }

    /// Follows the dump that starts `at` bytes into the window, and consumes nothing.
    pub fn survey_at(mut self, at: usize) -> DumpSurvey {
        self.input.begin_trial();
        self.input.advance(at);
        let (start, mut keys) = (self.input.offset(), 0);
        let stopped_by = loop {
            match self.next_header().and_then(|header| self.item(header)) {
                Ok(DumpItem::Key(_)) | Err(RdbProblem::BadValue(_)) => keys += 1,
                Ok(DumpItem::End(end)) => break Ok(end),
                Err(problem) => break Err(problem),
            }
        };
        let end = match stopped_by {
            Ok(DumpEnd::NoChecksum) => Some(DumpEnd::NoChecksum),
            // A trial does not follow the checksum.
            Ok(_) | Err(RdbProblem::EarlyEnd) => {
                Some(DumpEnd::of_whole(self.input.bytes_since(start)))
            }
            Err(_) => None,
        };
        let length =
            if end.is_some() { self.input.offset() } else { self.item_offset.max(start) } - start;
        DumpSurvey {
            keys,
            length,
            end,
            has_run_out: matches!(stopped_by, Err(RdbProblem::Truncated)),
        }
    }

    /// Whether the key that is being read has a name that chance would not give it.
    fn has_likely_key(&self) -> bool {
        self.is_in_value && (self.key.starts_with(b"cas:v") || is_like(&self.key, &self.last_key))
    }

    /// Stops at the next place that is proved. Returns whether its first key may have had an expiry
    /// that is not to be seen.
    fn search(&mut self, sequel: AfterDump) -> Option<bool> {
        while self.go_to_candidate(sequel) {
            if self.context.has_blobs || is_last_mark(self.input.unread()) {
                return Some(false);
            }
            let (here, trial) = (self.input.offset(), self.try_here());
            let Some(first) = trial.keys.first().filter(|_| trial.proves_place()) else {
                self.input.advance((trial.inner_end.unwrap_or(here + 1) - here) as usize);
                continue;
            };
            let header = self.header.unwrap_or(DumpHeader::LOST);
            let may_be_hole = self.input.bytes_before(2) == [0, 0] && self.input.unread()[0] == 0;
            if !values::is_known(self.input.unread()[0], header) {
                return Some(false);
            } else if first.role.is_some() || trial.has_like_name && !may_be_hole {
                let others_expire = trial.has_expiries || self.context.has_expiries;
                return Some(trial.do_its_kind_expire.unwrap_or(others_expire));
            }
            // The first key may be the end of a lost value, but it has led to the others.
            self.input.advance((first.end - here) as usize);
            return Some(false);
        }
        self.input.settle_all();
        None
    }

    /// Returns false at the end of the input, or of a log's dump.
    fn go_to_candidate(&mut self, sequel: AfterDump) -> bool {
        let (header, has_blobs) = (self.header.unwrap_or(DumpHeader::LOST), self.context.has_blobs);
        let is_command = |rest: &[u8]| {
            rest[0] == b'*' && sequel == AfterDump::Commands && resp::starts_command(rest)
        };
        // Pieces of keys show in compressed bytes, so among those only the next blob counts.
        let is_candidate = |rest: &[u8]| match has_blobs {
            _ if is_last_mark(rest) => true,
            true => starts_blob(rest),
            false => may_start_item(rest, header),
        };
        loop {
            let bytes = self.input.look_ahead(2 * FOLLOWED as usize);
            let searched = bytes.len().min(FOLLOWED as usize);
            let found =
                (0..searched).find(|&at| is_candidate(&bytes[at..]) || is_command(&bytes[at..]));
            let is_key = found.is_some_and(|at| !is_command(&bytes[at..]));
            self.input.advance(found.unwrap_or(searched));
            if found.is_some() || searched == 0 {
                return is_key;
            }
        }
    }

    /// Reads on from here, and comes back.
    fn try_here(&mut self) -> Trial {
        let mut trial = Trial::default();
        let saved = (self.context, self.item_offset, self.value_offset);
        let (start, mut first_name) = (self.input.offset(), Vec::new());
        if !self.input.begin_trial() {
            return trial;
        }
        while trial.keys.len() < 2 * ENOUGH_NAMES || self.input.offset() - start < FOLLOWED {
            let item = self.next_header().and_then(|header| self.item(header));
            let entry = match item {
                Ok(DumpItem::Key(entry)) => entry,
                Ok(DumpItem::End(_)) | Err(RdbProblem::EarlyEnd) => {
                    let rest = self.input.unread();
                    let goes_on = may_start_item(rest, self.header.unwrap_or(DumpHeader::LOST))
                        || matches!(rest, [opcode::END, ..]);
                    trial.reaches_end = header::may_follow_dump(rest);
                    trial.inner_end = (goes_on && !trial.reaches_end).then(|| self.input.offset());
                    break;
                }
                Err(_) => break,
            };
            let role = StorageKey::parse(entry.key).zip(entry.value).and_then(|(key, value)| {
                (key.role == Role::Version || value.starts_with(casc::MAGIC)).then_some(key.role)
            });
            trial.has_expiries |= entry.expires_at.is_some();
            trial.has_like_name |= is_like(&first_name, entry.key);
            match trial.keys.first() {
                None => first_name = entry.key.into(),
                Some(first) if first.role == role => {
                    *trial.do_its_kind_expire.get_or_insert(false) |= entry.expires_at.is_some();
                }
                Some(_) => {}
            }
            let is_readable = is_readable_name(entry.key);
            let has_usual_expiry =
                entry.expires_at.is_some_and(|time| USUAL_EXPIRIES.contains(&time));
            if trial.keys.len() < 2 * ENOUGH_NAMES {
                let end = self.input.offset();
                trial.keys.push(TriedKey { end, role, is_readable, has_usual_expiry });
            }
            if trial.keys.len() == ENOUGH_NAMES && !trial.proves_place() {
                break;
            }
        }
        self.input.end_trial(start);
        (self.context, self.item_offset, self.value_offset) = saved;
        trial
    }
}

impl Trial {
    fn proves_place(&self) -> bool {
        let Some(first) = self.keys.first().filter(|_| self.inner_end.is_none()) else {
            return false;
        };
        let is_likely = |key: &&TriedKey| key.is_readable || key.has_usual_expiry;
        let likely = self.keys.iter().take_while(is_likely).count();
        first.role.is_some()
            || first.is_readable && first.has_usual_expiry
            || likely >= ENOUGH_NAMES
            || likely == self.keys.len() && (self.reaches_end || self.has_like_name)
    }

    /// Where a value has ended just as its lengths said, less is needed.
    fn follows_a_key(&self) -> bool {
        self.proves_place() || self.reaches_end || self.keys.len() >= ENOUGH_NAMES
    }
}
