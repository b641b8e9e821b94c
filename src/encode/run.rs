//! The `encode` command: from its inputs, through each record's format, to its output.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{anyhow, ensure};
use serde::Deserialize;

use super::body::Wire;
use super::context::{Context, Encodable, Settings, Tally};
use super::field::Field;
use super::flags::FlagRecord;
use super::long_record::SpooledBodies;
use super::object::{Object, describe_unknown};
use super::records::{Failure, Records};
use super::refusal::{Refusal, Result};
use super::wrap::{Wrap, Wrapper};
use crate::codec::Format;
use crate::formats::with_format;
use crate::input::{Window, open_text};
use crate::output::Output;
use crate::report::{source_name, terminal};

pub(crate) struct Job<'a> {
    /// Files or directories. Without any, and without flags, standard input is read.
    pub inputs: &'a [PathBuf],
    pub flags: FlagRecord<'a>,
    /// Standard output without one.
    pub output: Option<&'a Path>,
    pub wrap: Wrap,
    pub is_quiet: bool,
}

/// Ends at the first record that cannot be encoded. An output file then does not appear.
pub(crate) fn encode(job: &Job<'_>, settings: &Settings) -> anyhow::Result<()> {
    let note = |message: &str| _ = (!job.is_quiet).then(|| terminal::print_note(message));
    let paths = match job.inputs {
        _ if !job.flags.is_empty() => job.flags.content.iter().map(PathBuf::from).collect(),
        [] => vec!["-".into()],
        named => files_of(named)?,
    };
    let out = Output::create(job.output, &paths)?;
    ensure!(
        matches!(job.wrap, Wrap::Hex | Wrap::Base64) || !out.is_terminal(),
        "raw bytes are not written to a terminal: give -o FILE or --wrap hex, or use a pipe"
    );
    let mut encoder = Encoder::new(settings, job.wrap, out);
    if job.flags.is_empty() {
        if job.inputs.is_empty() && io::stdin().is_terminal() {
            note("reading standard input: paste JSON records and press Ctrl-D");
        }
        for path in &paths {
            let decoding = &settings.decoding;
            let input = open_text(path, decoding.may_map, &decoding.limits).map_err(Failure::Read);
            input.and_then(|input| encoder.run(input)).map_err(|failure| explain(failure, path))?;
        }
    } else {
        let body_name = settings.format.and_then(|format| body_fields(format).first().copied());
        encoder.run(job.flags.open(body_name)?).map_err(|failure| match failure {
            Failure::Refused { message, .. } => anyhow!(message),
            other => explain(other, job.flags.content.unwrap_or(Path::new(""))),
        })?;
    }
    ensure!(
        settings.changes.is_empty() || encoder.tally.has_edited.get(),
        "--set has changed nothing: no record has a payload"
    );
    for (words, count) in encoder.tally.notes.take() {
        note(&format!("{count} {}", words.replace("(s)", if count == 1 { "" } else { "s" })));
    }
    Ok(encoder.wrapper.out.commit()?)
}

fn explain(failure: Failure, path: &Path) -> anyhow::Error {
    let name = path.to_string_lossy();
    let name = source_name(&name);
    match failure {
        Failure::Refused { line, message } => anyhow!("{name}, line {line}: {message}"),
        Failure::Read(error) => anyhow!("cannot read {name}: {error}"),
        Failure::Write(error) => error.into(),
    }
}

/// A directory stands for its files, in the order of their names, without the hidden ones.
fn files_of(inputs: &[PathBuf]) -> anyhow::Result<Vec<PathBuf>> {
    let is_shown = |entry: &walkdir::DirEntry| {
        entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    let mut files = Vec::new();
    for input in inputs {
        if !input.is_dir() {
            files.push(input.clone());
            continue;
        }
        let entries = walkdir::WalkDir::new(input).sort_by_file_name().into_iter();
        for entry in entries.filter_entry(is_shown) {
            files.extend(Some(entry?.into_path()).filter(|path| path.is_file()));
        }
    }
    Ok(files)
}

fn body_fields(format: Format) -> &'static [&'static str] {
    with_format!(format, F => F::BODY_FIELDS)
}

pub(super) struct Encoder<'a, W> {
    settings: &'a Settings,
    wrapper: Wrapper<W>,
    wire: Wire,
    tally: Tally,
}

impl<'a, W: Write> Encoder<'a, W> {
    pub fn new(settings: &'a Settings, wrap: Wrap, out: W) -> Self {
        let (wire, tally) = Default::default();
        Self { settings, wrapper: Wrapper::new(wrap, out), wire, tally }
    }

    pub fn run(&mut self, input: Window) -> Result<(), Failure> {
        let body_names = Format::ALL.map(body_fields).concat();
        let mut records = Records::new(input, self.settings.decoding.limits.record, &body_names);
        loop {
            let batch = records.next_batch(&mut |text: &str, bodies: &SpooledBodies| {
                with_format!(format_of(text, self.settings.format)?, F => self.encode::<F>(text, bodies))
            });
            // Flushed each time, since the next batch may be long in coming.
            self.wrapper.out.flush().map_err(Failure::Write)?;
            if !batch? {
                return Ok(());
            }
        }
    }

    /// Writes all of the record that starts `text` or nothing, and returns its length in `text`.
    fn encode<F: Encodable>(&mut self, text: &str, bodies: &SpooledBodies) -> Result<usize> {
        let (record, length) = parse_start::<Object<'_, F::Fields<'_>>>(text)?;
        let context = Context { settings: self.settings, text, bodies, tally: &self.tally };
        self.wire.clear();
        F::encode(&record, &context, &mut self.wire)?;
        if self.wrapper.wrap != Wrap::Resp {
            self.wrapper.write(&self.wire.whole()?)?;
        } else if let Some(key) = F::redis_key(&record, &context)? {
            self.wrapper.write_set(&key, &record.common, &self.wire.whole()?)?;
        }
        Ok(length)
    }
}

#[inline]
fn parse_start<'a, T: Deserialize<'a>>(text: &'a str) -> Result<(T, usize)> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter();
    let value = values.next().expect("the text starts with a brace")?;
    Ok((value, values.byte_offset()))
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
    let (heading, _) = parse_start::<Heading<'_>>(text)?;
    match (heading.format.choice(&Format::ALL.map(|format| (format.name(), format)))?, given) {
        (Some(named), Some(given)) if named != given => {
            Err(heading.format.unexpected(format_args!("{}, as --format says", given.name())))
        }
        (Some(format), _) | (_, Some(format)) => Ok(format),
        _ if heading.r#type.is_given() => Err(Refusal::of_record(describe_unknown("type", &[]))),
        _ => Err(Refusal::of_record("`format` is missing: add it, or give --format")),
    }
}
