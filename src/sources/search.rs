//! Walks through an input, and lets each format's carver examine its own marks.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::LazyLock;

use rayon::prelude::*;
use regex::bytes::Regex;

use super::landmarks::{self, Landmark};
use crate::codec::Format;
use crate::formats::{WireFormat, with_format};
use crate::input::{InputLimits, SLICE, ScanStep, Tail, Window, mapping};
use crate::os::cores;
use crate::pipeline::carving::{
    Candidate, Carver, Carving, Confidence, Examined, LOOKBEHIND, LongRecord, USUAL_SIZE,
};
use crate::pipeline::{Outcome, Run, SourceKind, Stop};
use crate::report::{Origin, Reason};

/// The most bytes that a carver needs in order to set a mark.
const WIDEST_MARK: usize = 16;
/// Marks are collected for this much at a time, while it is in the processor's cache.
const BLOCK: usize = mapping::PREFETCH_DISTANCE;
/// What one core searches at a time.
const SHARE: usize = SLICE / 16;
/// Records that may lie inside or across each other. More would make the output quadratic.
const MOST_OVERLAPPING: usize = 8;

/// Compressed streams inside each other.
const DEEPEST_STREAM: usize = 4;
/// Stands for the index of a carver, at the mark of a dump, a log or a compressed stream.
const LANDMARK: usize = usize::MAX;

/// Reads a window of which nothing is expected between the records.
pub(super) fn search(
    run: &mut Run<'_>,
    source: &str,
    window: &mut Window,
    carving: Carving,
) -> Outcome {
    run.begin(source, SourceKind::Stream)?;
    let mut may_unpack = run.settings.limits.expansion;
    Search::new(carving, run.settings.format, 0).read(run, source, window, &mut may_unpack)
}

struct Search {
    /// How many compressed streams lie around these bytes.
    depth: usize,
    /// The offset of a mark that needs the window itself to be examined.
    landmark: Option<u64>,
    /// No dump or log is looked for before this offset, where the last one ends.
    file_end: u64,
    /// The offset up to which the input has added to the allowance for unpacking.
    credited: u64,
    carving: Carving,
    carvers: Vec<Box<dyn Carver>>,
    /// The first offset that has not been looked at.
    from: u64,
    /// Those that are still to be examined, up to `marked_until`, each with the index of its carver.
    marks: VecDeque<(u64, usize)>,
    marked_until: u64,
    /// The ends of the records that reach past `from`.
    open_ends: Vec<u64>,
    /// Where the last record that was more than doubtful ends.
    last_end: Option<u64>,
    bytes_read_twice: u64,
    long_record: Option<Box<dyn LongRecord>>,
}

/// The bytes of any mark that starts in `range`.
fn reach_of<'a>(bytes: &'a [u8], range: &Range<usize>) -> &'a [u8] {
    &bytes[range.start..bytes.len().min(range.end + WIDEST_MARK - 1)]
}

/// Whether `bytes` hold a landmark or any format's magic. Most do not, and then this one pass saves
/// a pass for each.
fn has_any_magic(bytes: &[u8], with_streams: bool) -> bool {
    static PATTERNS: LazyLock<[Regex; 2]> = LazyLock::new(|| {
        let magic_of = |format| with_format!(format, F => F::carver())?.magic();
        landmarks::patterns(&Vec::from_iter(Format::ALL.into_iter().filter_map(magic_of)))
    });
    PATTERNS[usize::from(with_streams)].is_match(bytes)
}

/// Reports the marks that start in `range`.
fn marks_in(
    find: impl Fn(&[u8], &mut dyn FnMut(usize)),
    bytes: &[u8],
    range: Range<usize>,
    mut mark: impl FnMut(usize),
) {
    find(reach_of(bytes, &range), &mut |at| {
        if at < range.len() {
            mark(range.start + at);
        }
    });
}

impl Search {
    fn new(carving: Carving, only: Option<Format>, depth: usize) -> Self {
        let formats =
            Format::ALL.into_iter().filter(|format| only.is_none_or(|only| only == *format));
        let carvers = formats.filter_map(|format| with_format!(format, F => F::carver())).collect();
        Self {
            depth,
            landmark: None,
            file_end: 0,
            credited: 0,
            carving,
            carvers,
            from: 0,
            marks: VecDeque::new(),
            marked_until: 0,
            open_ends: Vec::new(),
            last_end: None,
            bytes_read_twice: 0,
            long_record: None,
        }
    }

    /// `may_unpack` is how many bytes may still come out of compressed streams.
    fn read(
        &mut self,
        run: &mut Run<'_>,
        source: &str,
        window: &mut Window,
        may_unpack: &mut u64,
    ) -> Outcome {
        loop {
            let outcome = run.drive(window, |run, bytes, offset, tail| {
                self.scan(bytes, Origin::of(source).at(offset, 0), tail, run)
            });
            let Some(offset) = self.landmark.take() else { return outcome };
            if self.depth == 0 {
                let earned = (offset - self.credited).saturating_mul(InputLimits::FREE_RATIO);
                (*may_unpack, self.credited) = (may_unpack.saturating_add(earned), offset);
            }
            let (origin, limits) = (Origin::of(source).at(offset, 0), &run.settings.limits);
            let most = (limits.unpacked as u64).min(*may_unpack) as usize;
            self.from = offset + 1;
            match landmarks::examine(window, origin, limits, most) {
                Some(Landmark::File(finding)) => {
                    self.file_end = offset + finding.origin.length;
                    run.report(*finding)?;
                }
                Some(Landmark::Stream(stream)) => {
                    *may_unpack = may_unpack.saturating_sub(stream.content.len() as u64);
                    let is_too_deep = self.depth == DEEPEST_STREAM;
                    run.pass_over(
                        Reason::UNSEARCHED_STREAMS,
                        (stream.is_over_limit || is_too_deep).into(),
                    );
                    if !is_too_deep {
                        let inner = format!("{source}/{} at {offset}", stream.method);
                        let mut search =
                            Self::new(self.carving, run.settings.format, self.depth + 1);
                        search.read(run, &inner, &mut Window::over(stream.content), may_unpack)?;
                        // What a stream stores as it is would be found a second time.
                        self.from = offset + stream.length.unwrap_or(1).max(1);
                    }
                }
                None => {}
            }
        }
    }

    /// Stops with [`Stop::Enough`] at a landmark too.
    fn scan(
        &mut self,
        bytes: &[u8],
        start: Origin<'_>,
        tail: Tail,
        run: &mut Run<'_>,
    ) -> Outcome<ScanStep> {
        if let Some(record) = &mut self.long_record {
            let at = (self.from - start.offset) as usize;
            let (used, has_ended) = record.read(&bytes[at..], tail, start, run)?;
            self.from += used as u64;
            if !has_ended {
                let needed = if used == 0 { bytes.len() - at + 1 } else { 0 };
                return Ok(ScanStep { consumed: at + used, needed });
            }
            self.long_record = None;
        }
        let (base, limits) = (start.offset, &run.settings.limits);
        let end = if tail == Tail::End {
            bytes.len()
        } else {
            bytes.len().saturating_sub(WIDEST_MARK - 1)
        };
        let mut needed = 0;
        'blocks: while ((self.from - base) as usize) < end.min(SLICE) {
            let from = (self.from - base) as usize;
            // While bytes are still arriving, marks far ahead might be found again and again.
            let until = end.min(if tail == Tail::End { SLICE } else { from + BLOCK });
            if self.marked_until <= self.from {
                let found = self.find_marks(bytes, from..until).into_iter();
                self.marks = found.map(|(at, which)| (base + at as u64, which)).collect();
                self.marked_until = base + until as u64;
            }
            while let Some((offset, which)) = self.marks.pop_front() {
                if offset < self.from {
                    continue;
                }
                let at = (offset - base) as usize;
                self.from = offset;
                if which == LANDMARK {
                    let is_file = matches!(bytes[at], b'R' | b'V' | b'*');
                    if is_file && self.from < self.file_end {
                        continue;
                    }
                    self.landmark = Some(self.from);
                    return Err(Stop::Enough);
                }
                self.open_ends.retain(|&end| end > self.from);
                if self.open_ends.len() >= MOST_OVERLAPPING {
                    continue;
                }
                let follows_record = self.last_end == Some(self.from);
                match self
                    .examine(which, &Candidate { bytes, base, at, tail, limits, follows_record })
                {
                    Ok(None) => self.carvers[which].report_damage(
                        &bytes[at..],
                        start.at(self.from, 0),
                        run,
                    )?,
                    Ok(Some(found)) if found.confidence >= self.carving.least => {
                        let origin = start.at(base + found.range.start as u64, found.range.len());
                        let head = &bytes[found.range.clone()];
                        self.long_record = self.carvers[which].long_record(head, origin, run)?;
                        if self.long_record.is_some() {
                            self.from = origin.offset + origin.length;
                            return Ok(ScanStep { consumed: found.range.end, needed: 0 });
                        }
                        self.pass(origin.offset + origin.length, found.confidence);
                        self.carvers[which].emit(bytes, &found, origin, run)?;
                    }
                    Ok(_) => {}
                    Err(wanted) => {
                        needed = wanted;
                        self.marks.push_front((offset, which));
                        break 'blocks;
                    }
                }
            }
            self.from = self.from.max(self.marked_until);
        }
        let reached = (self.from - base) as usize;
        let is_done = tail == Tail::End && reached == bytes.len();
        let consumed = if is_done { reached } else { reached.saturating_sub(LOOKBEHIND) };
        let needed = if reached >= end { needed.max(bytes.len() + 1) } else { needed };
        Ok(ScanStep { consumed, needed: needed.saturating_sub(consumed) })
    }

    /// The marks in `range`, in order, each with the index of its carver.
    fn find_marks(&self, bytes: &[u8], range: Range<usize>) -> Vec<(usize, usize)> {
        let (carvers, is_nested) = (&self.carvers, self.carving.is_nested);
        let search = |share: Range<usize>| {
            let mut marks = Vec::new();
            for from in share.clone().step_by(BLOCK) {
                let block = from..share.end.min(from + BLOCK);
                let lines = block.clone().step_by(mapping::PREFETCH_LENGTH);
                lines.for_each(|at| mapping::prefetch(bytes, at));
                let find = |bytes: &[u8], mark: &mut dyn FnMut(usize)| {
                    landmarks::find_marks(bytes, is_nested, mark)
                };
                let has_magic = has_any_magic(reach_of(bytes, &block), is_nested);
                if has_magic {
                    marks_in(find, bytes, block.clone(), |at| marks.push((at, LANDMARK)));
                }
                for (which, carver) in carvers.iter().enumerate() {
                    if !has_magic && carver.magic().is_some() {
                        continue;
                    }
                    marks_in(
                        |bytes, mark| carver.find_marks(bytes, mark),
                        bytes,
                        block.clone(),
                        |at| marks.push((at, which)),
                    );
                }
            }
            marks.sort_unstable();
            marks
        };
        let Some(pool) = (range.len() > SHARE).then(cores::pool).flatten() else {
            return search(range);
        };
        let (end, starts) = (range.end, range.into_par_iter().step_by(SHARE));
        pool.install(|| starts.flat_map_iter(|from| search(from..end.min(from + SHARE))).collect())
    }

    /// Goes on after a record that ends at `end`, or inside it if others may lie there.
    fn pass(&mut self, end: u64, confidence: Confidence) {
        if self.carving.is_nested || confidence == Confidence::Low {
            self.open_ends.push(end);
        } else {
            self.from = end;
        }
    }

    fn examine(&mut self, which: usize, candidate: &Candidate<'_>) -> Examined {
        let Some(mut found) = self.carvers[which].examine(candidate)? else { return Ok(None) };
        if found.confidence > Confidence::Low {
            if !found.is_proved && self.was_cut(which, candidate, &found.range) {
                found.confidence = Confidence::Low;
            } else {
                self.last_end = Some(candidate.base + found.range.end as u64);
            }
        }
        Ok(Some(found))
    }

    /// Whether another record starts inside this one and ends after it.
    fn was_cut(&mut self, which: usize, candidate: &Candidate<'_>, range: &Range<usize>) -> bool {
        let next = &candidate.bytes[range.end..];
        if next.is_empty()
            || self.carvers.iter().any(|carver| carver.has_clear_header(next))
            || !candidate.is_within_budget(self.bytes_read_twice)
        {
            return false;
        }
        let from = range.start.max(range.end.saturating_sub(USUAL_SIZE)) + 1;
        self.bytes_read_twice += (range.end - from) as u64;
        let (carver, mut marks) = (&mut self.carvers[which], Vec::new());
        marks_in(
            |bytes, mark| carver.find_marks(bytes, mark),
            candidate.bytes,
            from..range.end,
            |at| marks.push(at),
        );
        let was_cut = marks.iter().any(|&at| {
            let inner = Candidate { at, tail: Tail::End, follows_record: false, ..*candidate };
            matches!(carver.examine(&inner), Ok(Some(inner)) if inner.confidence > Confidence::Low && inner.range.end > range.end)
        });
        if !marks.is_empty() {
            // A carver remembers only what it has examined last.
            _ = carver.examine(candidate);
        }
        was_cut
    }
}
