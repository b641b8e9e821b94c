//! What is wrong with a dump as a file, and what can still be said of its keys.

use std::collections::BTreeMap;

use crate::codec::escape::{counted, quoted};
use crate::engine::verdict::Facts;
use crate::input::redis::Entry;
use crate::input::redis::rdb::{AfterDump, DumpEnd, Hole, RdbProblem, RdbReader, SeenKeys};
use crate::pipeline::{Outcome, Run, Stop};
use crate::report::{Code, Finding, Origin, Reason};
use crate::sources::audit::gates::origin_of;

pub(crate) struct DumpFaults<'a> {
    source: &'a str,
    sequel: AfterDump,
    seen: SeenKeys,
    /// By their first byte. Only the checksum tells a type that is new from one that is damaged.
    unknown_types: BTreeMap<u8, UnknownType>,
    has_lost_keys: bool,
    /// Whether keys were read behind damage, where no checksum vouches for them.
    has_gone_on: bool,
    has_duplicates: bool,
}

struct UnknownType {
    first: Hole,
    count: u64,
    bytes: u64,
}

impl<'a> DumpFaults<'a> {
    pub fn new(source: &'a str, sequel: AfterDump) -> Self {
        let (seen, unknown_types) = Default::default();
        let [has_lost_keys, has_gone_on, has_duplicates] = [false; 3];
        Self { source, sequel, seen, unknown_types, has_lost_keys, has_gone_on, has_duplicates }
    }

    /// If it has come before, that is reported before the next problem, or at the end.
    #[inline(always)]
    pub fn see_key(&mut self, entry: &Entry<'_>) {
        self.seen.add(entry);
    }

    fn report_repeated_keys(&mut self, run: &mut Run<'_>) -> Outcome {
        for (entry, length) in self.seen.take_repeated().iter() {
            self.has_duplicates = true;
            let message =
                format!("the key {} is in database {} twice", quoted(entry.key), entry.db);
            let origin = origin_of(&entry, self.source).at(entry.offset, length);
            run.report(Finding::new(Code::RDB_DUPLICATE_KEY, origin, message))?;
        }
        Ok(())
    }

    /// Reports a problem, and takes the reader to the next key.
    pub fn pass(
        &mut self,
        problem: RdbProblem,
        reader: &mut RdbReader<'_>,
        run: &mut Run<'_>,
    ) -> Outcome<Hole> {
        self.report_repeated_keys(run)?;
        let origin = Origin::of(self.source).at(reader.item_offset, 1);
        let is_familiar = reader.header.is_none_or(|header| header.is_familiar());
        let mut finding = finding_of(&problem, &reader.place(), origin)?;
        let hole = reader.resume(&problem, self.sequel);
        self.has_lost_keys = true;
        self.has_gone_on |= hole.has_keys_after;
        if !hole.is_one_key {
            // Another database may have begun in the hole.
            self.seen = SeenKeys::default();
        }
        match problem {
            RdbProblem::Unknown { first_byte, has_name } if has_name || !is_familiar => {
                let new = UnknownType { first: hole, count: 0, bytes: 0 };
                let unknown = self.unknown_types.entry(first_byte).or_insert(new);
                unknown.count += 1;
                unknown.bytes += hole.end - hole.start;
                return Ok(hole);
            }
            RdbProblem::Truncated if hole.has_keys_after => {
                finding =
                    Finding::new(Code::RDB_CORRUPT, origin, "a length leads past the file's end");
            }
            RdbProblem::Truncated if crate::os::interrupt::has_ended_input() => return Ok(hole),
            _ => {}
        }
        run.pass_over(Reason::DAMAGED_BYTES, hole.end - hole.start);
        if hole.has_keys_after && !hole.is_one_key {
            finding.origin.length = hole.end.saturating_sub(finding.origin.offset).max(1);
            finding.message += &format!(
                "; reading goes on at offset {}, assuming that this is still database {}",
                hole.end, reader.context.db
            );
        }
        run.finding(finding).map(|()| hole)
    }

    /// `end` is `None` if the end mark was not reached.
    pub fn finish(
        mut self,
        end: Option<DumpEnd>,
        reader: &RdbReader<'_>,
        run: &mut Run<'_>,
    ) -> Outcome<Facts> {
        self.report_repeated_keys(run)?;
        let is_familiar = reader.header.is_none_or(|header| header.is_familiar());
        let is_as_written = match end {
            Some(DumpEnd::ChecksumHolds) => true,
            Some(DumpEnd::ChecksumDiffers { .. }) | None => false,
            Some(DumpEnd::NoChecksum) => !is_familiar,
        };
        for (&first_byte, unknown) in &self.unknown_types {
            run.finding(unknown.finding(first_byte, is_as_written, self.source))?;
            run.pass_over(Reason::DAMAGED_BYTES, if is_as_written { 0 } else { unknown.bytes });
        }
        run.pass_over(Reason::UNCHECKED_STRINGS, reader.unchecked_strings());
        if let Some(DumpEnd::ChecksumDiffers { stored, computed }) =
            end.filter(|_| !self.has_lost_keys)
        {
            let message =
                format!("the checksum is {stored:016x}, but the bytes give {computed:016x}");
            let origin = Origin::of(self.source).at(reader.item_offset, 8);
            let cause =
                crate::sources::causes::explain_dump_checksum(stored, computed, origin.offset);
            run.finding(Finding::new(Code::RDB_CHECKSUM, origin, message).caused_by(cause))?;
        }
        let is_altered = match end {
            Some(DumpEnd::ChecksumHolds) => false,
            Some(DumpEnd::ChecksumDiffers { .. }) => true,
            Some(DumpEnd::NoChecksum) | None => self.has_gone_on,
        };
        Ok(Facts {
            saw_every_key: !self.has_lost_keys,
            is_unaltered: !is_altered && !self.has_duplicates,
            ..Facts::PARTIAL
        })
    }
}

impl UnknownType {
    fn finding<'a>(&self, first_byte: u8, is_as_written: bool, source: &'a str) -> Finding<'a> {
        let Self { first, count, bytes } = *self;
        let (code, what) = match is_as_written {
            true => (Code::RDB_UNSUPPORTED, "not supported"),
            false => (Code::RDB_CORRUPT, "not known"),
        };
        let (places, bytes) = (counted(count, "place"), counted(bytes, "byte"));
        let message =
            format!("type {first_byte} is {what}, so {bytes} in {places} were passed over");
        Finding::new(code, Origin::of(source).at(first.start, 1), message)
    }
}

/// `place` says what was being read.
pub(super) fn finding_of<'a>(
    problem: &RdbProblem,
    place: &str,
    origin: Origin<'a>,
) -> Outcome<Finding<'a>> {
    let corrupt =
        |origin, what: &str| Finding::new(Code::RDB_CORRUPT, origin, format!("in {place}: {what}"));
    Ok(match *problem {
        RdbProblem::Truncated => {
            Finding::new(Code::RDB_TRUNCATED, origin, format!("the file ends inside {place}"))
        }
        RdbProblem::Invalid(ref message) => corrupt(origin, message),
        RdbProblem::BadValue(fault) => corrupt(origin, fault),
        RdbProblem::Unknown { first_byte, .. } => {
            corrupt(origin, &format!("expected a type, found {first_byte:#04x}"))
        }
        RdbProblem::EarlyEnd => {
            corrupt(origin, "an end mark has a wrong checksum, and more bytes follow it")
        }
        RdbProblem::Zeros(start) => corrupt(
            origin.at(start, 1),
            "a run of zeros starts here, as a crash or a full disk leaves it",
        ),
        RdbProblem::TooLarge(length, flag) => {
            let offset = origin.offset;
            return Err(Stop::Input(format!(
                "at offset {offset}, {place} has {length} bytes: raise {flag}"
            )));
        }
    })
}
