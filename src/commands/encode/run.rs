//! The `encode` command: from its inputs, through each record's format, to its output.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{anyhow, ensure};

use super::encoder::{Encoder, body_fields};
use super::flags::FlagRecord;
use super::records::EncodeFailure;
use super::wrap::Wrap;
use crate::input::open_text;
use crate::os::output::Output;
use crate::pipeline::encoding::context::EncodeSettings;
use crate::report::{source_name, terminal};

pub(crate) struct EncodeJob<'a> {
    /// Files or directories. Without any, and without flags, standard input is read.
    pub inputs: &'a [PathBuf],
    pub flags: FlagRecord<'a>,
    /// Standard output without one.
    pub output: Option<&'a Path>,
    pub wrap: Wrap,
    pub is_quiet: bool,
}

/// Ends at the first record that cannot be encoded. An output file then does not appear.
pub(crate) fn encode(job: &EncodeJob<'_>, settings: &EncodeSettings) -> anyhow::Result<()> {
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
            let input =
                open_text(path, decoding.may_map, &decoding.limits).map_err(EncodeFailure::Read);
            input.and_then(|input| encoder.run(input)).map_err(|failure| explain(failure, path))?;
        }
    } else {
        let body_name = settings.format.and_then(|format| body_fields(format).first().copied());
        encoder.run(job.flags.open(body_name)?).map_err(|failure| match failure {
            EncodeFailure::Refused { message, .. } => anyhow!(message),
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

fn explain(failure: EncodeFailure, path: &Path) -> anyhow::Error {
    let name = path.to_string_lossy();
    let name = source_name(&name);
    match failure {
        EncodeFailure::Refused { line, message } => anyhow!("{name}, line {line}: {message}"),
        EncodeFailure::Read(error) => anyhow!("cannot read {name}: {error}"),
        EncodeFailure::Write(error) => error.into(),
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
