//! Finds the records in a stream of bytes, and the way past its damage.

pub(crate) mod damage;
pub(crate) mod lookahead;
mod resync;
mod skim;

use super::Content;
use crate::codec::DecodeError;
use crate::input::{ScanStep, Tail, Window};
use crate::pipeline::{Outcome, Record, Run, Settings};
use crate::report::{Code, Finding, Origin};

pub(crate) use damage::FormatCodes;
pub(crate) use resync::Resync;

/// Where a scanner's bytes come from, and where its results go.
pub(crate) struct Context<'a, 'r> {
    pub run: &'a mut Run<'r>,
    pub origin: Origin<'a>,
}

impl Context<'_, '_> {
    /// In a repair, warns of a record that is kept although damage follows it.
    pub fn suspect(&mut self, offset: u64, length: usize) -> Outcome {
        if !self.run.needs.repairs {
            return Ok(());
        }
        let message = "damage starts where this record ends, and may reach into it";
        self.run.finding(Finding::new(
            Code::REPAIR_SUSPECT,
            self.origin.at(offset, length),
            message,
        ))
    }
}

/// What a format with a magic and a length tells [`Resync`].
pub(crate) trait Framing {
    const FORMAT: FormatCodes;
    /// How many bytes [`Self::looks_like_header`] looks at.
    const HEADER_LENGTH: usize;

    /// The length of the record at the start of `bytes`. `seen` is the length of the input so far.
    fn measure(&mut self, bytes: &[u8], seen: u64) -> Result<usize, DecodeError>;

    /// Whether `bytes` start like a record, as far as they go.
    fn looks_like_header(&self, bytes: &[u8]) -> bool;

    /// The first place where the magic stands.
    fn find_magic(bytes: &[u8]) -> Option<usize>;

    /// Whether a damaged record starts here, and not just the magic by chance.
    fn looks_like_damaged_header(&self, bytes: &[u8]) -> bool;

    /// The lengths that a record may have whose header is damaged anywhere but in its length.
    fn intact_lengths(&mut self, bytes: &[u8]) -> Vec<usize>;

    /// The length of the payload or value that a sound record ends with.
    fn last_payload(record: &[u8]) -> usize;

    /// What tells the records that can be read on any core, as things stand.
    fn plain_records(&self, settings: &Settings) -> Option<impl PlainRecords + use<Self>>;

    /// Checks a record that [`Self::measure`] has accepted, and hands it over.
    fn emit(&mut self, record: &[u8], offset: u64, context: &mut Context<'_, '_>) -> Outcome;

    /// In a flow, hands over the whole records that `bytes` start with, decoding each once.
    /// Returns their length.
    fn emit_whole(
        &mut self,
        _bytes: &[u8],
        _offset: u64,
        _: &mut Context<'_, '_>,
    ) -> Outcome<usize> {
        Ok(0)
    }

    /// The length of a record at the start of `bytes` that is wrong in a way that is certain.
    fn mislabelled_length(&mut self, _bytes: &[u8]) -> Option<(usize, DecodeError)> {
        None
    }

    /// What is certain to be right in a damaged record, as a sound one, and what was done.
    /// `is_mislabelled` says that [`Self::mislabelled_length`] has measured it.
    fn mend(&self, _damaged: &[u8], _is_mislabelled: bool) -> Option<(Vec<u8>, String)> {
        None
    }

    /// The part of a damaged record that may be shown.
    fn showable<'b>(bytes: &'b [u8], _context: &Context<'_, '_>) -> &'b [u8] {
        bytes
    }
}

/// Recognises plain records: those whose framing is sound, and tells the reader nothing new.
pub(crate) trait PlainRecords: Copy + Sync {
    /// The plain record at the start of `bytes`, and its length.
    fn read<'b>(&self, bytes: &'b [u8]) -> Option<(Content<'b>, usize)>;

    /// Whether `bytes` start with a header that proves the length of the record before them.
    fn follows(&self, bytes: &[u8]) -> bool;

    /// Whether a plain record may have a finding, or a decoded view although no codec is named.
    fn needs_attention(&self, record: &Record<'_>, settings: &Settings) -> bool;
}

/// Reads records from bytes that arrive piece by piece.
pub(crate) trait Scanner {
    /// `bytes` start at `offset`. At the end it consumes everything, a slice at a time.
    fn scan(
        &mut self,
        bytes: &[u8],
        offset: u64,
        tail: Tail,
        context: &mut Context<'_, '_>,
    ) -> Outcome<ScanStep>;
}

/// Feeds all of a window to a scanner.
pub(crate) fn read_with(
    run: &mut Run<'_>,
    source: &str,
    window: &mut Window,
    scanner: &mut impl Scanner,
) -> Outcome {
    let origin = Origin::of(source);
    run.drive(window, |run, bytes, offset, tail| {
        scanner.scan(bytes, offset, tail, &mut Context { run, origin })
    })
}
