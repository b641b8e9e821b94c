//! Walks through an input, and lets each format's carver examine its own marks.

use std::ops::Range;

use rayon::prelude::*;

use crate::codec::Format;
use crate::formats::{WireFormat, with_format};
use crate::input::{SLICE, Step, Tail, Window, mapping};
use crate::os::cores;
use crate::pipeline::carving::{
    Candidate, Carver, Carving, Confidence, Examined, LOOKBEHIND, LongRecord, USUAL_SIZE,
};
use crate::pipeline::{Outcome, Run, SourceKind};
use crate::report::Origin;

/// The most bytes that a carver needs in order to set a mark.
const WIDEST_MARK: usize = 16;
/// Marks are collected for this much at a time, while it is in the processor's cache.
const BLOCK: usize = mapping::PREFETCH_DISTANCE;
/// What one core searches at a time.
const SHARE: usize = SLICE / 16;
/// Records that may lie inside or across each other. More would make the output quadratic.
const MOST_OVERLAPPING: usize = 8;

/// Reads a window of which nothing is expected between the records.
pub(super) fn search(
    run: &mut Run<'_>,
    source: &str,
    window: &mut Window,
    carving: Carving,
) -> Outcome {
    run.begin(source, SourceKind::Stream)?;
    let mut search = Search::new(carving, run.settings.format);
    run.drive(window, |run, bytes, offset, tail| {
        search.scan(bytes, Origin::of(source).at(offset, 0), tail, run)
    })
}

struct Search {
    carving: Carving,
    carvers: Vec<Box<dyn Carver>>,
    /// The first offset that has not been looked at.
    from: u64,
    /// The ends of the records that reach past `from`.
    open_ends: Vec<u64>,
    /// Where the last record that was more than doubtful ends.
    last_end: Option<u64>,
    bytes_read_twice: u64,
    long_record: Option<Box<dyn LongRecord>>,
}

/// Reports the marks that start in `range`.
fn marks_in(carver: &dyn Carver, bytes: &[u8], range: Range<usize>, mut mark: impl FnMut(usize)) {
    let reach = &bytes[range.start..bytes.len().min(range.end + WIDEST_MARK - 1)];
    carver.find_marks(reach, &mut |at| {
        if at < range.len() {
            mark(range.start + at);
        }
    });
}

impl Search {
    pub fn new(carving: Carving, only: Option<Format>) -> Self {
        let formats =
            Format::ALL.into_iter().filter(|format| only.is_none_or(|only| only == *format));
        let carvers = formats.filter_map(|format| with_format!(format, F => F::carver())).collect();
        Self {
            carving,
            carvers,
            from: 0,
            open_ends: Vec::new(),
            last_end: None,
            bytes_read_twice: 0,
            long_record: None,
        }
    }

    pub fn scan(
        &mut self,
        bytes: &[u8],
        start: Origin<'_>,
        tail: Tail,
        run: &mut Run<'_>,
    ) -> Outcome<Step> {
        if let Some(record) = &mut self.long_record {
            let at = (self.from - start.offset) as usize;
            let (used, has_ended) = record.read(&bytes[at..], tail, start, run)?;
            self.from += used as u64;
            if !has_ended {
                let needed = if used == 0 { bytes.len() - at + 1 } else { 0 };
                return Ok(Step { consumed: at + used, needed });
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
            for (at, which) in self.marks(bytes, from..until) {
                if base + (at as u64) < self.from {
                    continue;
                }
                self.from = base + at as u64;
                self.open_ends.retain(|&end| end > self.from);
                if self.open_ends.len() >= MOST_OVERLAPPING {
                    continue;
                }
                let follows_record = self.last_end == Some(self.from);
                match self
                    .examine(which, &Candidate { bytes, base, at, tail, limits, follows_record })
                {
                    Ok(Some(found)) if found.confidence >= self.carving.least => {
                        let origin = start.at(base + found.range.start as u64, found.range.len());
                        let head = &bytes[found.range.clone()];
                        self.long_record = self.carvers[which].long_record(head, origin, run)?;
                        if self.long_record.is_some() {
                            self.from = origin.offset + origin.length;
                            return Ok(Step { consumed: found.range.end, needed: 0 });
                        }
                        self.pass(origin.offset + origin.length, found.confidence);
                        self.carvers[which].emit(bytes, &found, origin, run)?;
                    }
                    Ok(_) => {}
                    Err(wanted) => {
                        needed = wanted;
                        break 'blocks;
                    }
                }
            }
            self.from = self.from.max(base + until as u64);
        }
        let reached = (self.from - base) as usize;
        let is_done = tail == Tail::End && reached == bytes.len();
        let consumed = if is_done { reached } else { reached.saturating_sub(LOOKBEHIND) };
        let needed = if reached >= end { needed.max(bytes.len() + 1) } else { needed };
        Ok(Step { consumed, needed: needed.saturating_sub(consumed) })
    }

    /// The marks in `range`, in order, each with the index of its carver.
    fn marks(&self, bytes: &[u8], range: Range<usize>) -> Vec<(usize, usize)> {
        let carvers = &self.carvers;
        let search = |share: Range<usize>| {
            let mut marks = Vec::new();
            for from in share.clone().step_by(BLOCK) {
                let block = from..share.end.min(from + BLOCK);
                let lines = block.clone().step_by(mapping::PREFETCH_LENGTH);
                lines.for_each(|at| mapping::prefetch(bytes, at));
                for (which, carver) in carvers.iter().enumerate() {
                    marks_in(&**carver, bytes, block.clone(), |at| marks.push((at, which)));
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
        marks_in(&**carver, candidate.bytes, from..range.end, |at| marks.push(at));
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
