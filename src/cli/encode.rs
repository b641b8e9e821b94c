//! `cachescope encode`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::Status;
use super::decode_args::{DecodeArgs, format_parser};
use crate::codec::Format;
use crate::codec::loom::Compression;
use crate::codec::payload::Assignment;
use crate::commands::encode::{EncodeJob, FlagRecord, Wrap, encode};
use crate::pipeline::encoding::EncodeSettings;

/// Turn JSON records into wire bytes
///
/// Takes what `decode --json` prints: JSON Lines, pretty-printed objects, or one array. Lengths,
/// checksums and a missing output_id are computed. One record can be made from flags alone.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope decode --json frames.bin | cachescope encode --set .price=5 -o edited.bin
  cachescope encode --format cas --old a --new b --wrap hex
  cachescope encode --format casc --gen 7 --codec cbor --decoded '{\"id\":1}' -o frame.bin
  cachescope decode --json dump.rdb | cachescope encode --wrap resp | redis-cli --pipe")]
pub struct Args {
    /// Files of JSON records, or directories of them [default: standard input]
    #[arg(value_name = "INPUT", conflicts_with = "Fields")]
    inputs: Vec<PathBuf>,

    /// Write to PATH. It appears only if every record is accepted
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    /// The format of every record [default: each names its own]
    #[arg(long, value_parser = format_parser(), ignore_case = true)]
    format: Option<Format>,

    /// Change one field of each payload, as in .price=5. It works on JSON, CBOR, MessagePack and
    /// protobuf, changes no other byte, and takes paths such as '.tags[0]="new"'. Repeatable
    #[arg(long, value_name = "PATH=JSON")]
    set: Vec<Assignment>,

    /// How records are written. hex and base64 take a line a record. resp is SET commands for `redis-cli --pipe`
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

            /// casc: 1, 3 or 4 [default: 1 with --gen, 3 with --fence]
            #[arg(long, value_name = "N")]
            wire_version: Option<String>,

            /// The payload, value or body as JSON, to be encoded with --codec
            #[arg(long, value_name = "JSON", allow_hyphen_values = true)]
            decoded: Option<String>,

            /// The payload, value or body from a file, or `-`
            #[arg(long, value_name = "FILE", conflicts_with_all = ["payload", "value", "body"])]
            content: Option<PathBuf>,
        }

        impl Fields {
            fn texts(&self) -> impl Iterator<Item = (&str, &str)> {
                let all = [$((stringify!($name).trim_start_matches("r#"), &self.$name),)* ("version", &self.wire_version)];
                all.into_iter().filter_map(|(name, text)| Some((name, text.as_deref()?)))
            }
        }
    };
}

field_flags! {
    /// casc: the generation, for wire version 1
    r#gen,
    /// casc: 32 hex digits, for wire versions 3 and 4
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
    /// loom: the key, with its type tag. casc: the application's key, for --wrap resp
    key,
    /// loom: the value, with its type tag
    value,
    /// cas, and a loom swap: the expected value
    old,
    /// cas, and a loom swap: its replacement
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
    /// casc: with --key, gives --wrap resp the Redis key of cascache v3 or v4
    namespace,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let mut decoding = args.decoding.settings()?;
    decoding.may_map = !args.no_mmap;
    if let Some(method) = args.compression {
        ensure!(
            decoding.profile.compression_flag(method).is_some(),
            "LoomCache's flag for {} is not published: name it in a --profile",
            method.name()
        );
    }
    let (format, compression, changes) = (args.format, args.compression, args.set.clone());
    let flags = FlagRecord {
        texts: args.fields.texts().collect(),
        decoded: args.fields.decoded.as_deref(),
        content: args.fields.content.as_deref(),
    };
    let (inputs, output) = (&args.inputs, args.output.as_deref());
    let job = EncodeJob { inputs, flags, output, wrap: args.wrap, is_quiet: args.quiet };
    encode(&job, &EncodeSettings { format, decoding, compression, changes }).map(|()| Status::Clean)
}
