//! CASC frames in a stream.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::check_payloads;
use super::payloads::{any_payload, payloads_are_clean};
use crate::codec::casc::{
    self, BULK_HEADER, Frame, KIND_BULK, KIND_OFFSET, KIND_SINGLE, MAGIC, PREAMBLE, WireVersion,
};
use crate::codec::error::DecodeProblem;
use crate::codec::escape::counted;
use crate::codec::payload::Wrapping;
use crate::codec::{DecodeError, Format};
use crate::formats::codes_of;
use crate::pipeline::scan::{Context, FormatCodes, Framing, PlainRecords};
use crate::pipeline::{Content, Outcome, Record, Settings};
use crate::report::{Action, Severity};

/// Fields of bulks that may be read for each byte of input. Bulks that are made to overlap would
/// otherwise take quadratic time.
const FIELDS_A_BYTE: u64 = 16;
/// Once that is spent, only bulks within this length are read.
const SHORT_BULK: usize = 1024;

pub(super) static MAGIC_FINDER: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(MAGIC));

#[derive(Default)]
pub(crate) struct Frames {
    fields_read: u64,
    seen: u64,
}

impl Frames {
    fn is_over_budget(&self) -> bool {
        self.fields_read / FIELDS_A_BYTE > self.seen + (1 << 16)
    }

    fn within_budget<'b>(&self, bytes: &'b [u8]) -> &'b [u8] {
        if self.is_over_budget() { &bytes[..bytes.len().min(SHORT_BULK)] } else { bytes }
    }
}

#[derive(Clone, Copy)]
struct PlainFrames;

impl PlainRecords for PlainFrames {
    #[inline(always)]
    fn read<'b>(&self, bytes: &'b [u8]) -> Option<(Content<'b>, usize)> {
        let (frame, length) = casc::decode_traced(bytes, ()).ok()?;
        Some((Content::Casc(frame), length))
    }

    #[inline(always)]
    fn follows(&self, bytes: &[u8]) -> bool {
        casc::has_preamble(bytes)
    }

    #[inline(always)]
    fn needs_attention(&self, record: &Record<'_>, settings: &Settings) -> bool {
        let Content::Casc(frame) = &record.content else { return true };
        match settings.codec(record) {
            Some(codec) => !payloads_are_clean(&settings.codecs, codec, frame),
            None => {
                settings.filters.grep.is_some()
                    && any_payload(frame, |payload| Wrapping::suggested_by(payload).is_some())
            }
        }
    }
}

impl Framing for Frames {
    const FORMAT: FormatCodes = codes_of(Format::Casc);
    const HEADER_LENGTH: usize = PREAMBLE;

    #[inline]
    fn measure(&mut self, bytes: &[u8], seen: u64) -> Result<usize, DecodeError> {
        if bytes.get(KIND_OFFSET) != Some(&KIND_BULK) {
            return casc::decode_prefix(bytes).map(|(_, length)| length);
        }
        self.seen = if seen == u64::MAX { self.seen } else { seen };
        let within_budget = self.within_budget(bytes);
        match casc::decode_traced(within_budget, &mut self.fields_read) {
            Ok((_, length)) => Ok(length),
            Err(error) if within_budget.len() < bytes.len() && error.needed().is_some() => {
                let problem =
                    DecodeProblem::Count { declared: u32::MAX, item_size: 15, available: 0 };
                Err(DecodeError::new(problem, "count", PREAMBLE..BULK_HEADER))
            }
            Err(error) => Err(error),
        }
    }

    #[inline]
    fn looks_like_header(&self, bytes: &[u8]) -> bool {
        match *bytes {
            [_, _, _, _, _, _, ..] => casc::has_preamble(bytes),
            [_, _, _, _, version] => {
                bytes.starts_with(MAGIC) && WireVersion::from_number(version).is_some()
            }
            _ => MAGIC.starts_with(bytes),
        }
    }

    fn find_magic(bytes: &[u8]) -> Option<usize> {
        MAGIC_FINDER.find(bytes)
    }

    fn looks_like_damaged_header(&self, bytes: &[u8]) -> bool {
        match bytes.strip_prefix(MAGIC) {
            Some([_, KIND_SINGLE | KIND_BULK, ..]) => true,
            Some([version, ..]) => WireVersion::from_number(*version).is_some(),
            _ => false,
        }
    }

    fn intact_lengths(&mut self, bytes: &[u8]) -> Vec<usize> {
        let stated = bytes.get(4).and_then(|&number| WireVersion::from_number(number));
        let kind = bytes.get(KIND_OFFSET).filter(|kind| matches!(**kind, KIND_SINGLE | KIND_BULK));
        let bytes = self.within_budget(bytes);
        let mut lengths = Vec::new();
        for version in WireVersion::ALL.into_iter().filter(|v| stated.is_none_or(|s| s == *v)) {
            for kind in
                [KIND_SINGLE, KIND_BULK].into_iter().filter(|k| kind.is_none_or(|kind| kind == k))
            {
                lengths.extend(casc::length_as(bytes, version, kind, &mut self.fields_read));
            }
        }
        lengths
    }

    fn last_payload(record: &[u8]) -> usize {
        match casc::decode(record) {
            Ok(Frame::Single(single)) => single.payload.len(),
            Ok(Frame::Bulk(bulk)) => bulk.items().last().map_or(0, |item| item.payload.len()),
            Err(_) => 0,
        }
    }

    fn plain_records(&self, _: &Settings) -> Option<impl PlainRecords + use<>> {
        (!self.is_over_budget()).then_some(PlainFrames)
    }

    #[inline]
    fn emit(&mut self, wire: &[u8], offset: u64, context: &mut Context<'_, '_>) -> Outcome {
        let Ok((frame, _)) = casc::decode_prefix(wire) else { return Ok(()) };
        let origin = context.origin.at(offset, wire.len());
        let mut record = Record::new(origin, Content::Casc(frame), wire);
        if !context.run.selects(&record) {
            return Ok(());
        }
        if let Some(finding) = check_payloads(context.run.settings, &record, &frame) {
            record.is_sound = finding.code.severity != Severity::Error;
            let mut finding =
                if record.is_sound { finding } else { finding.repaired(Action::Dropped, &origin) };
            let original = context.run.settings.restore(&mut finding);
            context.run.finding(finding)?;
            if let Some(original) = original {
                return self.emit(&original, offset, context);
            }
        }
        context.run.emit(&record)
    }

    fn mislabelled_length(&mut self, bytes: &[u8]) -> Option<(usize, DecodeError)> {
        let length = casc::mislabelled_bulk(self.within_budget(bytes), &mut self.fields_read)?;
        Some((length, casc::bulk_kind_error()))
    }

    fn mend(&self, damaged: &[u8], is_mislabelled: bool) -> Option<(Vec<u8>, String)> {
        if is_mislabelled {
            let mut bulk = damaged.to_vec();
            bulk[KIND_OFFSET] = KIND_BULK;
            return Some((bulk, "kind 2 is written".into()));
        }
        let (&[_, _, _, _, number, KIND_BULK, ref count @ ..], body) =
            damaged.split_first_chunk::<BULK_HEADER>()?
        else {
            return None;
        };
        casc::decode_prefix(damaged).err()?.needed()?;
        let version = WireVersion::from_number(number)?;
        let (items, ends): (Vec<_>, Vec<_>) = casc::whole_items(version, body).unzip();
        // After a hole, the last whole item is a splice, and what follows it starts no item.
        let longest_key = items.iter().map(|item| item.key.len()).max()? * 4 + 64;
        let is_cut = match body[*ends.last()?..] {
            [high, low, ..] => (1..=longest_key).contains(&u16::from_be_bytes([high, low]).into()),
            [high] => usize::from(high) << 8 <= longest_key,
            [] => true,
        };
        let how = format!(
            "{} of {} kept",
            counted(items.len() as u64, "whole item"),
            u32::from_be_bytes(*count)
        );
        is_cut.then(|| Some((casc::encode_bulk(version, &items).ok()?, how)))?
    }
}
