//! `cachescope encode`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::Status;
use super::decode_args::{DecodeArgs, format_parser};
use crate::codec::Format;
use crate::codec::json::{self, Object};
use crate::codec::loom::Compression;
use crate::encode::{AssembleError, Assembler, Settings, Wrap};
use crate::input::{Window, open_text};
use crate::output::Output;
use crate::report::terminal;

/// Turn JSON records into wire bytes
///
/// Takes what `decode --json` prints: JSON Lines, pretty-printed objects, or one array. Lengths and
/// a missing output_id are computed. One record can be made from flags alone.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope decode --json frames.bin | jq -c '.gen += 1' | cachescope encode -o newer.bin
  cachescope encode --format cas --old a --new b --wrap hex
  cachescope encode --format casc --gen 7 --codec cbor --decoded '{\"id\":1}' -o frame.bin
  cachescope decode --json dump.rdb | cachescope encode --wrap resp | redis-cli --pipe")]
pub struct Args {
    /// Files of JSON records, or directories of them [default: standard input]
    #[arg(value_name = "INPUT", conflicts_with = "Fields")]
    inputs: Vec<PathBuf>,

    /// Write to PATH, which appears only if every record is accepted
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    /// The format of every record [default: each names its own]
    #[arg(long, value_parser = format_parser(), ignore_case = true)]
    format: Option<Format>,

    /// hex and base64 take a line a record. resp is SET commands for `redis-cli --pipe`
    #[arg(long, default_value = "raw", value_parser = wrap_parser(), ignore_case = true)]
    wrap: Wrap,

    /// Compress LoomCache messages, under the flag that the profile names
    #[arg(long, value_name = "METHOD", value_parser = compression_parser(), ignore_case = true)]
    compression: Option<Compression>,

    /// Read files, instead of mapping them into memory
    #[arg(long)]
    no_mmap: bool,

    /// No notes
    #[arg(short, long)]
    quiet: bool,

    #[command(flatten)]
    fields: Fields,

    #[command(flatten)]
    decoding: DecodeArgs,
}

fn wrap_parser() -> impl TypedValueParser<Value = Wrap> {
    PossibleValuesParser::new(["raw", "hex", "base64", "resp"]).map(|name| {
        match name.to_ascii_lowercase().as_str() {
            "hex" => Wrap::Hex,
            "base64" => Wrap::Base64,
            "resp" => Wrap::Resp,
            _ => Wrap::Raw,
        }
    })
}

fn compression_parser() -> impl TypedValueParser<Value = Compression> {
    PossibleValuesParser::new(["lz4", "zstd"])
        .try_map(|name| Compression::from_name(&name.to_ascii_lowercase()).ok_or("no such method"))
}

/// Declares flags that each stand for the record's field of the same name.
macro_rules! field_flags {
    ($($(#[$attribute:meta])* $name:ident,)*) => {
        #[derive(clap::Args)]
        #[command(next_help_heading = "One record from flags")]
        #[group(requires = "format")]
        struct Fields {
            $($(#[$attribute])* #[arg(long, allow_hyphen_values = true)] $name: Option<String>,)*

            /// The payload, value or body as JSON, to be encoded with --codec
            #[arg(long, value_name = "JSON", allow_hyphen_values = true)]
            decoded: Option<String>,

            /// The payload, value or body from a file, or `-`
            #[arg(long, value_name = "FILE", conflicts_with_all = ["payload", "value", "body"])]
            content: Option<PathBuf>,
        }

        impl Fields {
            fn texts(&self) -> impl Iterator<Item = (&str, &str)> {
                let all = [$((stringify!($name).trim_start_matches("r#"), &self.$name),)*];
                all.into_iter().filter_map(|(name, text)| Some((name, text.as_deref()?)))
            }
        }
    };
}

field_flags! {
    /// casc: the generation, for wire version 1
    r#gen,
    /// casc: 32 hex digits, for wire version 3
    fence,
    /// casc: the payload
    payload,
    /// loom: the operation's name
    op,
    /// loom: the operation's number
    opcode,
    /// loom: pairs a response with its request [default: 0]
    correlation_id,
    /// loom: the flag bits [default: 0]
    flags,
    /// loom: the status [default: 0]
    status,
    /// loom: the map's name
    map,
    /// loom: the key, with its type tag
    key,
    /// loom: the value, with its type tag
    value,
    /// cas: the expected value
    old,
    /// cas: its replacement
    new,
    /// cacheprog: the request's ID
    id,
    /// cacheprog: get, put or close
    command,
    /// cacheprog: 64 hex digits
    action_id,
    /// cacheprog: a put's body
    body,
    /// The Redis key, for --wrap resp
    storage_key,
}

impl Fields {
    /// The record that the flags describe, if any was given.
    fn record(&self, format: Option<Format>) -> Result<Option<Vec<u8>>> {
        let mut text = Vec::new();
        let mut record = Object::new(&mut text);
        self.texts().for_each(|(name, text)| _ = record.text(name, text));
        if let Some(decoded) = &self.decoded {
            serde_json::from_str::<serde::de::IgnoredAny>(decoded)
                .context("--decoded is not JSON")?;
            json::push_compact(record.field("decoded"), decoded);
        }
        if let Some(path) = &self.content {
            let name = match format {
                Some(Format::Casc) => "payload",
                Some(Format::Loom) => "value",
                Some(Format::Cacheprog) => "body",
                _ => bail!("--content does not fit this format: give --old and --new"),
            };
            let mut bytes = Vec::new();
            (Window::open(path, false).and_then(|mut file| io::copy(&mut file, &mut bytes)))
                .with_context(|| format!("cannot read {}", path.display()))?;
            record.bytes(name, &bytes);
        }
        record.end();
        Ok((text != b"{}").then_some(text))
    }
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let settings = args.settings()?;
    let limits = settings.limits;
    let mut assembler = Assembler::new(settings, args.wrap);
    let from_flags = args.fields.record(args.format)?;
    let inputs = match &args.inputs[..] {
        _ if from_flags.is_some() => args.fields.content.iter().cloned().collect(),
        [] => vec!["-".into()],
        named => files_of(named)?,
    };
    let mut out = Output::create(args.output.as_deref(), &inputs)?;
    ensure!(
        matches!(args.wrap, Wrap::Hex | Wrap::Base64) || !out.is_terminal(),
        "raw bytes are not written to a terminal: give -o FILE or --wrap hex, or use a pipe"
    );

    if let Some(record) = from_flags {
        assembler.run(Window::over(record), &mut out).map_err(|error| explain(error, None))?;
        return Ok(out.commit().map(|()| Status::Clean)?);
    }
    if args.inputs.is_empty() && io::stdin().is_terminal() && !args.quiet {
        terminal::print_note("reading standard input: paste JSON records and press Ctrl-D");
    }
    for path in &inputs {
        let window = open_text(path, !args.no_mmap, &limits).map_err(AssembleError::Read);
        (window.and_then(|window| assembler.run(window, &mut out)))
            .map_err(|error| explain(error, Some(path)))?;
    }
    Ok(out.commit().map(|()| Status::Clean)?)
}

impl Args {
    fn settings(&self) -> Result<Settings> {
        let decoding = self.decoding.settings()?;
        let with_flag = |method: Compression| {
            let flag = decoding.profile.compression_flag(method).with_context(|| {
                format!(
                    "LoomCache's flag for {} is not published: name it in a --profile",
                    method.name()
                )
            });
            flag.map(|flag| (method, flag))
        };
        Ok(Settings {
            format: self.format,
            compression: self.compression.map(with_flag).transpose()?,
            profile: decoding.profile,
            codecs: decoding.codecs,
            codec_choices: decoding.codec_choices,
            limits: decoding.limits,
        })
    }
}

/// A directory stands for its files, in the order of their names, without the hidden ones.
fn files_of(inputs: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for input in inputs {
        if !input.is_dir() {
            files.push(input.clone());
            continue;
        }
        let is_shown = |entry: &walkdir::DirEntry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
        };
        for entry in
            walkdir::WalkDir::new(input).sort_by_file_name().into_iter().filter_entry(is_shown)
        {
            files.extend(Some(entry?.into_path()).filter(|path| path.is_file()));
        }
    }
    Ok(files)
}

fn explain(error: AssembleError, input: Option<&Path>) -> anyhow::Error {
    let name = |path: &Path| match path.to_str() {
        Some("-") => "standard input".into(),
        _ => path.display().to_string(),
    };
    match (error, input.map(name)) {
        (AssembleError::Write(error), _) => error.into(),
        (AssembleError::Refused { message, .. }, None) => anyhow!(message),
        (error @ AssembleError::Refused { .. }, Some(name)) => anyhow!("{name}, {error}"),
        (error, name) => anyhow!("cannot read {}: {error}", name.unwrap_or_default()),
    }
}
