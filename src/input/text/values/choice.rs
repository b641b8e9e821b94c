//! Decides which literals of a text hold our bytes.
//!
//! In a log, a literal is taken if its bytes start a record. Its label, the word before it, is then
//! remembered, so that a record too damaged to be recognised is taken from the same field.

use super::literal::{Literal, LiteralStart};
use super::sink::{LiteralBytes, LiteralProgress};
use crate::codec::Format;
use crate::codec::escape::as_plain_text;
use crate::input::text::reader::{contains, run_length};
use crate::input::text::records::{self, Division, Start};

/// This much text holds the start of a record in the most wasteful notation.
pub(super) const SAMPLE: usize = 1024;
const SAMPLE_REPEATS: usize = 4096;
const MOST_LABELS: usize = 16;
const LONGEST_LABEL: usize = 48;
/// The sizes of IDs and hashes, of which logs are full.
const HASH_SIZES: [usize; 5] = [16, 20, 28, 32, 64];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::input::text) enum Takes {
    Strings,
    Lists,
    /// Literals of any kind, if they hold records.
    Records,
}

pub(super) enum Choice {
    Take(LiteralStart),
    /// The line ends before the literal shows what it holds.
    Try(LiteralStart),
    /// No literal is taken before this much text has passed.
    Skip {
        length: usize,
        may_be_ours: bool,
    },
}

/// The start of a literal, decoded.
struct Sample {
    opening: LiteralStart,
    bytes: Vec<u8>,
    /// `None` if its text is garbled.
    progress: Option<LiteralProgress>,
}

impl Sample {
    fn new(opening: LiteralStart, text: &[u8], most: usize) -> Self {
        let (text, mut sink) = (&text[opening.skip..], LiteralBytes::new(SAMPLE_REPEATS));
        let shown = &text[..text.len().min(most)];
        let progress =
            opening.literal.clone().read(shown, shown.len() == text.len(), &mut sink).ok();
        Self { opening, bytes: sink.bytes, progress }
    }

    fn length(&self) -> usize {
        match self.progress {
            Some(
                LiteralProgress::Open(used)
                | LiteralProgress::Closed(used)
                | LiteralProgress::Cut(used),
            ) => used,
            None => 0,
        }
    }

    /// Whether it is the name of a field, as in JSON and in redis-cli's maps.
    fn is_name(&self, text: &[u8]) -> bool {
        let rest = &text[self.opening.skip + self.length()..];
        matches!(self.progress, Some(LiteralProgress::Closed(_)))
            && (rest.starts_with(b":") || rest.starts_with(b" =>"))
    }

    fn is_binary(&self) -> bool {
        as_plain_text(&self.bytes).is_none()
    }
}

#[derive(Clone)]
pub(super) struct Chooser {
    pub takes: Takes,
    /// That of the first record. Records of another would only look like damage to its reader.
    format: Option<Format>,
    /// The labels under which records were found, each with the style of its literal.
    labels: Vec<(Vec<u8>, u8)>,
}

impl Chooser {
    pub fn new(takes: Takes) -> Self {
        Self { takes, format: None, labels: Vec::new() }
    }

    pub fn is_record(&mut self, bytes: &[u8]) -> bool {
        matches!(records::start(bytes), Start::Of(format) if *self.format.get_or_insert(format) == format)
    }

    /// `before` is the text between the last value, or the start of the line, and `text`.
    pub fn choose(&mut self, openings: Vec<LiteralStart>, before: &[u8], text: &[u8]) -> Choice {
        let start = &text[..text.len().min(SAMPLE)];
        let has_one_reading =
            || start.is_ascii() && !contains(start, "\\u00") && text.len() <= SAMPLE;
        let is_wanted = |opening: &LiteralStart| match (&opening.literal, self.takes) {
            (Literal::String(_), _) if opening.style > 1 && has_one_reading() => false,
            (Literal::String(reader), Takes::Strings) => reader.is_quoted(),
            (Literal::List(reader), Takes::Lists) => {
                reader.lacks_closing_bracket() || before.trim_ascii().is_empty()
            }
            (_, takes) => takes == Takes::Records,
        };
        let samples: Vec<_> = (openings.into_iter().filter(is_wanted))
            .map(|opening| Sample::new(opening, text, SAMPLE))
            .collect();
        let with_record: Vec<_> = samples.iter().filter(|s| self.is_record(&s.bytes)).collect();
        if let Some(sample) = best_reading(&with_record, text) {
            let label = (label(before), sample.opening.style);
            if self.labels.len() < MOST_LABELS && !self.labels.contains(&label) {
                self.labels.push(label);
            }
            return Choice::Take(sample.opening.clone());
        }
        if let Some(sample) = self.without_record(&samples, before, text) {
            return Choice::Take(sample.opening.clone());
        }
        let is_undecided = |sample: &&Sample| {
            matches!(sample.progress, Some(LiteralProgress::Open(_)))
                && !sample.bytes.is_empty()
                && records::start(&sample.bytes) == Start::Undecided
        };
        match samples.iter().find(is_undecided) {
            Some(sample) => Choice::Try(sample.opening.clone()),
            None => self.skip(&samples, text),
        }
    }

    /// The literal to take although it starts no record: it is damaged, or goes on with another.
    fn without_record<'a>(
        &self,
        samples: &'a [Sample],
        before: &[u8],
        text: &[u8],
    ) -> Option<&'a Sample> {
        let is_escaped_twice = |sample: &Sample| {
            sample.bytes.strip_prefix(b"CASC").unwrap_or(&sample.bytes).starts_with(b"\\x")
        };
        let mut samples = samples.iter().filter(|s| !s.is_name(text) && !is_escaped_twice(s));
        match self.takes {
            Takes::Strings => samples.next(),
            // Decimal, unless only hex can read it.
            Takes::Lists => samples
                .clone()
                .find(|s| {
                    s.progress.is_some()
                        && !s.bytes.is_empty()
                        && has_letters(text, s) == (s.opening.style == 5)
                })
                .or(samples.next()),
            Takes::Records if self.labels.is_empty() => None,
            Takes::Records => {
                let label = label(before);
                samples.find(|sample| {
                    let is_string = matches!(sample.opening.literal, Literal::String(_));
                    let is_likely = sample.bytes.len() >= 8 && sample.is_binary();
                    let is_known =
                        |known: &(Vec<u8>, u8)| known.0 == label && known.1 == sample.opening.style;
                    (is_likely || is_string && label.is_empty())
                        && !matches!(records::start(&sample.bytes), Start::Of(_))
                        && self.labels.iter().any(is_known)
                })
            }
        }
    }

    /// A string is searched for other literals. A list is passed whole, or its middle could be
    /// taken for the start of a value.
    fn skip(&self, samples: &[Sample], text: &[u8]) -> Choice {
        let lists =
            samples.iter().filter(|sample| matches!(sample.opening.literal, Literal::List(_)));
        let whole = lists.filter(|list| list.bytes.len() > 4).map(|list| match list.progress {
            Some(LiteralProgress::Open(_)) => {
                Sample::new(list.opening.clone(), text, usize::MAX).length()
            }
            _ => list.length(),
        });
        let may_be_ours = samples.iter().any(|sample| {
            let has_known_style =
                self.labels.iter().any(|(_, style)| *style == sample.opening.style);
            let size = sample.bytes.len();
            matches!(records::start(&sample.bytes), Start::Of(_))
                || has_known_style && size > 16 && !HASH_SIZES.contains(&size) && sample.is_binary()
        });
        let word = run_length(text, u8::is_ascii_alphanumeric);
        Choice::Skip { length: whole.max().unwrap_or(0).max(word).max(1), may_be_ours }
    }
}

/// Whether a list has numbers like `dc`, which cannot be decimal.
fn has_letters(text: &[u8], sample: &Sample) -> bool {
    let mut words = text[..sample.length()].split(|byte| !byte.is_ascii_alphanumeric());
    words.any(|word| word.len() <= 2 && word.iter().any(u8::is_ascii_alphabetic))
}

/// Of several readings that start a record, the first whose lengths add up.
fn best_reading<'a>(samples: &[&'a Sample], text: &[u8]) -> Option<&'a Sample> {
    let adds_up = |sample: &&&Sample| {
        let whole = Sample::new(sample.opening.clone(), text, usize::MAX);
        whole.progress.is_some() && records::divide(&whole.bytes) == Division::Whole
    };
    let proven = if samples.len() > 1 { samples.iter().find(adds_up) } else { None };
    proven.or(samples.first()).copied()
}

/// The last word of `before` and the marks after it, without the numbers that change from line to
/// line. Empty if it has no word.
fn label(before: &[u8]) -> Vec<u8> {
    let before = &before[before.len().saturating_sub(LONGEST_LABEL)..];
    let Some(last) = before.iter().rposition(u8::is_ascii_alphabetic) else { return Vec::new() };
    let start = before[..last].iter().rposition(|byte| !byte.is_ascii_alphabetic());
    let label = before[start.map_or(0, |at| at + 1)..].iter();
    label.filter(|byte| !byte.is_ascii_digit() && **byte != b' ').copied().collect()
}
