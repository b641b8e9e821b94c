//! What a primary sends a replica before its commands: a few lines, and then a dump of its keys.

use std::io::{Seek, Write};

use tempfile::SpooledTempFile;

use super::exchange::show_entry;
use super::session::Session;
use crate::codec::parse_ascii;
use crate::input::Window;
use crate::input::redis::rdb::{DumpEnd, DumpItem, RdbReader};
use crate::pipeline::{Outcome, RedisEvent};
use crate::report::{Code, Finding, Origin, Reason, Stored};
use crate::sources::traffic::scene::TrafficContext;

const LONGEST_LINE: usize = 1024;
/// A longer dump waits in a temporary file.
const MOST_IN_MEMORY: usize = 256 * 1024;
const MARK_LENGTH: usize = 40;

/// What a line from the primary leads to.
pub(super) enum PrimaryLine {
    /// Nothing yet. The primary also sends empty lines while it prepares the dump.
    Skipped(usize),
    Dump(Box<ArrivingDump>, usize),
    Commands,
    /// The replica has been refused.
    Refused(usize),
    Incomplete,
}

/// Reads the line at the start of `bytes`, which start at `offset`.
pub(super) fn read_line(bytes: &[u8], offset: u64) -> PrimaryLine {
    let length = match memchr::memchr(b'\n', &bytes[..bytes.len().min(LONGEST_LINE)]) {
        _ if bytes.starts_with(b"*") => return PrimaryLine::Commands,
        Some(end) => end + 1,
        None if bytes.len() < LONGEST_LINE => return PrimaryLine::Incomplete,
        None => return PrimaryLine::Commands,
    };
    let end = match bytes[..length].trim_ascii_end() {
        [b'-', ..] => return PrimaryLine::Refused(length),
        [b'$', b'E', b'O', b'F', b':', mark @ ..] => mark.try_into().ok().map(DumpLength::Mark),
        [b'$', digits @ ..] => parse_ascii(digits).map(DumpLength::After),
        _ => None,
    };
    let dump = |end| {
        Box::new(ArrivingDump {
            bytes: SpooledTempFile::new(MOST_IN_MEMORY),
            offset: offset + length as u64,
            end,
        })
    };
    end.map_or(PrimaryLine::Skipped(length), |end| PrimaryLine::Dump(dump(end), length))
}

enum DumpLength {
    /// So many more bytes.
    After(u64),
    /// A dump that is sent as it is made ends with a random mark.
    Mark([u8; MARK_LENGTH]),
}

/// A dump that is arriving.
pub(super) struct ArrivingDump {
    bytes: SpooledTempFile,
    /// Where it starts in the flow.
    offset: u64,
    end: DumpLength,
}

impl ArrivingDump {
    pub const COST: usize = MOST_IN_MEMORY;

    /// Returns how many bytes it has consumed, and whether it is whole.
    pub fn extend(&mut self, bytes: &[u8]) -> Outcome<(usize, bool)> {
        let (own, consumed, is_whole) = match &mut self.end {
            DumpLength::After(left) => {
                let own = bytes.len().min((*left).try_into().unwrap_or(usize::MAX));
                *left -= own as u64;
                (own, own, *left == 0)
            }
            DumpLength::Mark(mark) => match memchr::memmem::find(bytes, mark) {
                Some(own) => (own, own + MARK_LENGTH, true),
                None => {
                    let own = bytes.len().saturating_sub(MARK_LENGTH - 1);
                    (own, own, false)
                }
            },
        };
        self.bytes.write_all(&bytes[..own])?;
        Ok((consumed, is_whole))
    }

    /// Shows its keys. Of one that a gap has cut, those before the gap.
    pub fn read(
        mut self,
        is_whole: bool,
        time: Option<i64>,
        session: &Session,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        self.bytes.rewind()?;
        let mut window = Window::streaming(self.bytes)?;
        let mut reader = RdbReader::new(&mut window, scene.run.settings.limits);
        let start =
            Origin { flow: Some(&session.flows[0]), captured_at: time, ..Origin::of(scene.source) };
        let is_replayed = scene.run.needs.redis_state && session.is_only_path(scene);
        let run = &mut *scene.run;
        let (code, message) = loop {
            match reader.next_header().and_then(|header| reader.item(header)) {
                Ok(DumpItem::Key(mut entry)) => {
                    entry.offset += self.offset;
                    let stored = Some(Stored {
                        db: Some(entry.db),
                        key: entry.key,
                        expires_at: entry.expires_at,
                    });
                    let origin = Origin {
                        stored,
                        ..start.at(entry.offset, entry.value.map_or(0, <[u8]>::len))
                    };
                    show_entry(entry, origin, run)?;
                    if is_replayed && run.settings.filters.selects_state(entry.db, entry.key) {
                        let now = time.map(|nanos| nanos / 1_000_000);
                        run.sink.redis(RedisEvent::Entry {
                            entry: &entry,
                            origin: &origin,
                            now,
                        })?;
                    }
                    run.pass_over(
                        Reason::REPLICATED_WRITES,
                        (run.needs.redis_state && !is_replayed).into(),
                    );
                }
                Ok(DumpItem::End(DumpEnd::ChecksumHolds | DumpEnd::NoChecksum)) => return Ok(()),
                Ok(_) => {
                    break (
                        Code::RDB_CHECKSUM,
                        "the checksum of the replica's dump is wrong".into(),
                    );
                }
                Err(_) if is_whole => {
                    break (
                        Code::RDB_CORRUPT,
                        format!("the replica's dump cannot be read past {}", reader.place()),
                    );
                }
                Err(_) => {
                    break (
                        Code::CAPTURE_TRUNCATED,
                        format!("the capture lacks the replica's dump from {}", reader.place()),
                    );
                }
            }
        };
        run.finding(Finding::new(code, start.at(self.offset + reader.item_offset, 0), message))
    }
}
