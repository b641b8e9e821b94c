//! The fast way through a run of sound records, on all cores.
//!
//! The bytes ahead are cut into chunks. Each core guesses where the first record of its chunk
//! starts, and walks on from there. A chunk's result counts only if the chunk before it ended at
//! exactly that place, so the outcome is that of one walk from the start.

use std::ops::Range;

use rayon::prelude::*;

use super::{Context, Framing, PlainRecords};
use crate::codec::damage::PAGE;
use crate::input::{SLICE, mapping};
use crate::pipeline::causes::has_zero_page;
use crate::pipeline::filter::Unmatched;
use crate::pipeline::{Outcome, Record, Renderer, Run, Settings};
use crate::report::{Origin, Reason};

/// The chunk of a run that writes or keeps something for each record. It stays in a core's cache.
const SHORT_CHUNK: usize = 256 * 1024;
const MOST_CHUNKS: usize = 12;
/// A walk ends early with this much output, which bounds the memory of a run.
const MOST_OUTPUT: usize = 4 << 20;
/// Places in a chunk that are tried as the start of its first record.
const MOST_GUESSES: usize = 512;

#[derive(Default)]
pub(super) struct Skimmer {
    walks: Vec<ChunkWalk>,
    /// How many chunks are tried next. It doubles while all is well, and falls to 1 at damage, so
    /// that little work is thrown away.
    chunks: usize,
}

/// What one core has made of one chunk.
#[derive(Default)]
struct ChunkWalk {
    renderer: Option<Renderer>,
    covered: Range<usize>,
    /// Whether it ended at something that is no plain record.
    is_blocked: bool,
    sound: u64,
    filtered: u64,
    output: Vec<u8>,
    /// The records that must be handed over one by one, each with the length of the output before it.
    deferred: Vec<(Range<usize>, usize)>,
}

/// What every walk of one round shares.
struct SkimRound<'a, P> {
    plain: P,
    bytes: &'a [u8],
    /// Its offset is that of `bytes`.
    origin: Origin<'a>,
    settings: &'a Settings,
    unmatched: &'a Unmatched,
    only_counts: bool,
    wants_records: bool,
    /// After damage, a record with the magic inside it may have swallowed its neighbours.
    is_wary: bool,
}

impl Skimmer {
    /// Deals with the plain records that `bytes` start with, and returns their length. The last of
    /// them is left to the caller, since no sound record follows to prove its length right.
    pub fn skim<F: Framing>(
        &mut self,
        framing: &mut F,
        (bytes, offset): (&[u8], u64),
        is_wary: bool,
        context: &mut Context<'_, '_>,
    ) -> Outcome<usize> {
        let settings = context.run.settings;
        let Some(plain) = framing.plain_records(settings) else { return Ok(0) };
        let chunk = if context.run.needs.records && settings.filters.is_empty() {
            SHORT_CHUNK
        } else {
            SLICE
        };
        let pool = (self.chunks > 1).then(crate::os::cores::pool).flatten();
        let count = pool.map_or(1, |_| self.chunks.min(bytes.len().div_ceil(chunk)).max(1));
        while self.walks.len() < count {
            self.walks
                .push(ChunkWalk { renderer: context.run.sink.renderer(), ..ChunkWalk::default() });
        }
        let end_of = |index: usize| bytes.len().min((index + 1) * chunk);
        let origin = context.origin.at(offset, 0);
        let walks = &mut self.walks[..count];
        if let Some(pool) = pool {
            let job = SkimRound::new(plain, bytes, origin, is_wary, context.run);
            pool.install(|| {
                walks.par_iter_mut().with_max_len(1).enumerate().for_each(|(index, walk)| {
                    let start = if index == 0 {
                        0
                    } else {
                        job.guess_start::<F>(index * chunk, end_of(index))
                    };
                    job.walk::<F>(walk, start..end_of(index));
                });
            });
        }
        let mut at = 0;
        for (index, walk) in walks.iter_mut().enumerate() {
            let mut is_walked = pool.is_some() && walk.covered.start == at;
            while at < end_of(index) {
                if !std::mem::take(&mut is_walked) {
                    SkimRound::new(plain, bytes, origin, is_wary, context.run)
                        .walk::<F>(walk, at..end_of(index));
                }
                walk.hand_over(framing, (bytes, offset), context)?;
                at = walk.covered.end;
                if walk.is_blocked {
                    // The end of the bytes at hand is no damage.
                    self.chunks = if end_of(index) == bytes.len() { self.chunks } else { 1 };
                    return Ok(at);
                }
            }
        }
        self.chunks = (count * 2).min(MOST_CHUNKS);
        Ok(at)
    }
}

impl ChunkWalk {
    fn hand_over<F: Framing>(
        &self,
        framing: &mut F,
        (bytes, offset): (&[u8], u64),
        context: &mut Context<'_, '_>,
    ) -> Outcome {
        let mut written = 0;
        for (record, output_before) in &self.deferred {
            if *output_before > written {
                context.run.sink.rendered(&self.output[written..*output_before])?;
                written = *output_before;
            }
            framing.emit(&bytes[record.clone()], offset + record.start as u64, context)?;
        }
        if self.output.len() > written {
            context.run.sink.rendered(&self.output[written..])?;
        }
        context.run.totals.records += self.sound;
        context.run.pass_over(Reason::FILTERED_RECORDS, self.filtered);
        Ok(())
    }
}

impl<'a, P: PlainRecords> SkimRound<'a, P> {
    fn new(plain: P, bytes: &'a [u8], origin: Origin<'a>, is_wary: bool, run: &'a Run<'_>) -> Self {
        let only_counts = run.only_counts && run.settings.codec_choices.is_empty() && !is_wary;
        let (settings, unmatched, wants_records) =
            (run.settings, &run.unmatched, run.needs.records);
        Self { plain, bytes, origin, settings, unmatched, only_counts, wants_records, is_wary }
    }

    /// The first place in `from..until` where two records stand in a row, or else `until`.
    fn guess_start<F: Framing>(&self, mut from: usize, until: usize) -> usize {
        let near = &self.bytes[..until.min(from + SHORT_CHUNK)];
        let end_of_record = |at: usize| Some(at + self.plain.read(&near[at..])?.1);
        for _ in 0..MOST_GUESSES {
            let Some(at) = F::find_magic(&near[from..]).map(|found| from + found) else { break };
            if end_of_record(at).and_then(end_of_record).is_some() {
                return at;
            }
            from = at + 1;
        }
        until
    }

    /// Walks over the records that start in `range`.
    fn walk<F: Framing>(&self, walk: &mut ChunkWalk, range: Range<usize>) {
        (walk.sound, walk.filtered) = (0, 0);
        walk.output.clear();
        walk.deferred.clear();
        // A longer record is left to the caller, so that a wrong guess costs little.
        let bytes = &self.bytes[..self.bytes.len().min(range.end + SLICE)];
        let end = match self.only_counts {
            true => self.count(bytes, range.clone(), walk),
            false => self.inspect::<F>(bytes, range.clone(), walk),
        };
        (walk.covered, walk.is_blocked) =
            (range.start..end, end < range.end && walk.output.len() < MOST_OUTPUT);
    }

    /// Returns where it has stopped.
    #[inline(never)]
    fn count(&self, bytes: &[u8], range: Range<usize>, walk: &mut ChunkWalk) -> usize {
        let (mut last, mut at, mut count) = (range.start, range.start, 0u64);
        while let Some((_, length)) = self.plain.read(&bytes[at..]) {
            mapping::prefetch(bytes, at);
            (last, at, count) = (at, at + length, count + 1);
            if last >= range.end || length >= PAGE && has_zero_page(&bytes[last..at]) {
                break;
            }
        }
        walk.sound = count.saturating_sub(1);
        last
    }

    /// Returns where it has stopped.
    #[inline(never)]
    fn inspect<F: Framing>(
        &self,
        bytes: &[u8],
        range: Range<usize>,
        walk: &mut ChunkWalk,
    ) -> usize {
        let (settings, mut at) = (self.settings, range.start);
        // With a codec, a match may be in the decoded view alone.
        let grep =
            settings.filters.grep.as_ref().filter(|_| {
                settings.codec_choices.is_empty() && settings.filters.is_at_most_grep()
            });
        let mut no_match_before = 0;
        while at < range.end && walk.output.len() < MOST_OUTPUT {
            let Some((content, length)) = self.plain.read(&bytes[at..]) else { break };
            let (wire, end) = (&bytes[at..at + length], at + length);
            if !self.plain.follows(&bytes[end..])
                || self.is_wary && F::find_magic(&wire[1..]).is_some()
            {
                break;
            }
            mapping::prefetch(bytes, at);
            if let Some(grep) = grep.filter(|_| no_match_before <= at) {
                // Near enough that the records are still in the core's cache when they are walked.
                let ahead = &bytes[at..bytes.len().min(end + SHORT_CHUNK / 4)];
                no_match_before = at + grep.clear_length(ahead).unwrap_or(0);
            }
            let record =
                Record::new(self.origin.at(self.origin.offset + at as u64, length), content, wire);
            if self.plain.needs_attention(&record, settings) || has_zero_page(wire) {
                walk.deferred.push((at..end, walk.output.len()));
            } else if end <= no_match_before {
                walk.filtered += 1;
            } else if !self.deal_with(&record, walk) {
                walk.deferred.push((at..end, walk.output.len()));
            }
            at = end;
        }
        at
    }

    /// Filters, counts and renders a record. Returns false if only the run itself can do that.
    #[inline(always)]
    fn deal_with(&self, record: &Record<'_>, walk: &mut ChunkWalk) -> bool {
        let (settings, filters) = (self.settings, &self.settings.filters);
        let is_selected = match filters.is_empty() {
            true => true,
            false if !filters.selects_name(record) => false,
            false => match filters.check_content(record, settings) {
                Err(reason) if reason != Reason::FILTERED_RECORDS => return false,
                checked => checked.is_ok(),
            },
        };
        if !self.unmatched.is_empty() && self.unmatched.is_news(record, is_selected, settings) {
            return false;
        }
        match &mut walk.renderer {
            _ if !is_selected => walk.filtered += 1,
            Some(render) => render(settings, record, &mut walk.output),
            None if self.wants_records => return false,
            None => {}
        }
        walk.sound += u64::from(is_selected);
        true
    }
}
