//! Turns the records of a text into bytes, on all cores where they stand one to a line.

use std::io::{self, Write};

use rayon::prelude::*;
use serde::Deserialize;

use super::records::{EncodeFailure, Records, Take};
use super::wrap::{Wrap, Wrapper};
use crate::codec::Format;
use crate::formats::with_format;
use crate::input::Window;
use crate::os::cores;
use crate::pipeline::encoding::body::EncodedRecord;
use crate::pipeline::encoding::context::{Encodable, EncodeContext, EncodeSettings, EncodeTally};
use crate::pipeline::encoding::field::Field;
use crate::pipeline::encoding::long_record::SpooledBodies;
use crate::pipeline::encoding::object::{RecordObject, describe_unknown, read_record};
use crate::pipeline::encoding::refusal::{Refusal, Result};

/// About this much text goes to one core at a time.
const PART: usize = 32 * 1024;

pub(super) fn body_fields(format: Format) -> &'static [&'static str] {
    with_format!(format, F => F::BODY_FIELDS)
}

pub(super) struct Encoder<'a, W> {
    settings: &'a EncodeSettings,
    pub wrapper: Wrapper<W>,
    wire: EncodedRecord,
    pub tally: EncodeTally,
}

impl<'a, W: Write> Encoder<'a, W> {
    pub fn new(settings: &'a EncodeSettings, wrap: Wrap, out: W) -> Self {
        let (wire, tally) = Default::default();
        Self { settings, wrapper: Wrapper::new(wrap, out), wire, tally }
    }

    pub fn run(&mut self, input: Window) -> Result<(), EncodeFailure> {
        let body_names = Format::ALL.map(body_fields).concat();
        let mut records = Records::new(input, self.settings.decoding.limits.record, &body_names);
        loop {
            let batch = records.next_batch(self);
            // Flushed each time, since the next batch may be long in coming.
            self.wrapper.out.flush().map_err(EncodeFailure::Write)?;
            if !batch? {
                return Ok(());
            }
        }
    }

    /// Writes all of the record that starts `text` or nothing, and returns its length in `text`.
    fn encode<F: Encodable>(&mut self, text: &str, bodies: &SpooledBodies) -> Result<usize> {
        let (record, length) = read_record::<RecordObject<'_, F::Fields<'_>>>(text)?;
        let context = EncodeContext { settings: self.settings, text, bodies, tally: &self.tally };
        self.wire.clear();
        F::encode(&record, &context, &mut self.wire)?;
        if self.wrapper.wrap != Wrap::Resp {
            self.wrapper.write(&self.wire.whole()?)?;
        } else if let Some(key) = F::redis_key(&record, &context)? {
            self.wrapper.write_set(&key, &record.common, &self.wire.whole()?)?;
        }
        Ok(length)
    }

    /// Goes on until anything comes but a whole record that is accepted. Returns how far it got.
    fn encode_lines(&mut self, text: &str) -> usize {
        let (no_bodies, mut rest) = (SpooledBodies::default(), text);
        while rest.starts_with('{')
            && let Ok(length) = self.one(rest, &no_bodies)
        {
            rest = rest[length..].trim_start_matches(['\r', '\n']);
        }
        text.len() - rest.len()
    }
}

impl<W: Write> Take for Encoder<'_, W> {
    fn one(&mut self, text: &str, bodies: &SpooledBodies) -> Result<usize> {
        with_format!(format_of(text, self.settings.format)?, F => self.encode::<F>(text, bodies))
    }

    /// A part counts only if those before it were encoded to their ends, which proves that it starts
    /// between two records. Whatever stops a part is met again by [`Self::one`], and reported then.
    fn many(&mut self, text: &str) -> io::Result<usize> {
        let (settings, wrap, parts) = (self.settings, self.wrapper.wrap, parts_of(text));
        // Redis commands depend on the database that the one before has selected.
        let is_worthwhile = parts.len() > 1 && wrap != Wrap::Resp;
        let Some(pool) = is_worthwhile.then(cores::pool).flatten() else { return Ok(0) };
        let encode = |part: &&str| {
            let mut encoder = Encoder::new(settings, wrap, Vec::with_capacity(part.len()));
            (encoder.encode_lines(part), encoder.wrapper.out, encoder.tally)
        };
        let encoded: Vec<_> = pool.install(|| parts.par_iter().map(encode).collect());
        let mut done = 0;
        for (part, (length, bytes, tally)) in parts.iter().zip(encoded) {
            self.wrapper.out.write_all(&bytes)?;
            self.tally.add(tally);
            done += length;
            if length < part.len() {
                break;
            }
        }
        Ok(done)
    }
}

/// Cuts `text` before lines that start with a brace. What follows the last cut is left out.
fn parts_of(mut text: &str) -> Vec<&str> {
    let mut parts = Vec::new();
    while let Some(beyond) = text.as_bytes().get(PART..)
        && let Some(line_end) = memchr::memmem::find(beyond, b"\n{")
    {
        let (part, rest) = text.split_at(PART + line_end + 1);
        parts.push(part);
        text = rest;
    }
    parts
}

/// The format of the record that starts `text`.
#[inline]
fn format_of(text: &str, given: Option<Format>) -> Result<Format> {
    #[derive(Deserialize)]
    struct Heading<'a> {
        #[serde(borrow)]
        format: Field<'a>,
        r#type: Field<'a>,
    }
    // `decode` prints the format first, which spares a pass over the record.
    let is_first = |format: &Format| {
        let rest = text.strip_prefix(r#"{"format":""#).and_then(|t| t.strip_prefix(format.name()));
        rest.is_some_and(|rest| rest.starts_with('"')) && given.is_none_or(|given| given == *format)
    };
    if let Some(format) = Format::ALL.into_iter().find(is_first) {
        return Ok(format);
    }
    let (heading, _) = read_record::<Heading<'_>>(text)?;
    match (heading.format.choice(&Format::ALL.map(|format| (format.name(), format)))?, given) {
        (Some(named), Some(given)) if named != given => {
            Err(heading.format.unexpected(format_args!("{}, as --format says", given.name())))
        }
        (Some(format), _) | (_, Some(format)) => Ok(format),
        _ if heading.r#type.is_given() => Err(Refusal::of_record(describe_unknown("type", &[]))),
        _ => Err(Refusal::of_record("`format` is missing: add it, or give --format")),
    }
}
