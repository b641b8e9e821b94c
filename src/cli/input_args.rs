//! The flags of every command that reads wire data, resolved into settings in one place.

use std::path::PathBuf;

use anyhow::Result;

use super::decode_args::{DecodeArgs, format_parser, in_memory};
use super::filter_args::FilterArgs;
use super::output_args::{CheckArgs, OutputArgs};
use super::redis_args::RedisArgs;
use crate::codec::Format;
use crate::input::Limits;
use crate::input::text::TextForm;
use crate::inspect::{InputKind, Settings};
use crate::report::ReportOptions;
use crate::report::units::parse_size;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Wrapping {
    /// The bytes as they are
    Raw,
    /// Hex digits, with or without spaces, colons, 0x or \x
    Hex,
    /// The output of xxd, hexdump or od
    #[value(aliases = ["xxd", "od"])]
    Hexdump,
    Base64,
    /// A string with escapes, as redis-cli prints it
    #[value(alias = "redis-cli")]
    Quoted,
    /// Go's [67 65 83 67 ...]
    #[value(alias = "go")]
    GoBytes,
    /// A pcap or pcapng capture
    #[value(alias = "pcapng")]
    Pcap,
    /// The output of tshark -z follow,tcp,raw or hex
    Follow,
    Rdb,
    #[value(alias = "resp")]
    Aof,
    /// The payload of Redis's DUMP
    Dump,
    /// Go's build cache directory
    Gocache,
}

impl From<Wrapping> for InputKind {
    fn from(wrapping: Wrapping) -> Self {
        match wrapping {
            Wrapping::Raw => Self::Raw,
            Wrapping::Hex => Self::Text(TextForm::Hex),
            Wrapping::Hexdump => Self::Text(TextForm::Dump),
            Wrapping::Base64 => Self::Text(TextForm::Base64),
            Wrapping::Quoted => Self::Text(TextForm::Quoted),
            Wrapping::GoBytes => Self::Text(TextForm::GoBytes),
            Wrapping::Pcap => Self::Capture,
            Wrapping::Follow => Self::Follow,
            Wrapping::Rdb => Self::Rdb,
            Wrapping::Aof => Self::Aof,
            Wrapping::Dump => Self::DumpPayload,
            Wrapping::Gocache => Self::GoCache,
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// The wire format [default: detected]
    #[arg(long, value_parser = format_parser(), ignore_case = true)]
    format: Option<Format>,

    /// The wrapping [default: detected]
    #[arg(long, value_name = "KIND", ignore_case = true)]
    input: Option<Wrapping>,

    /// Each input is exactly one record, judged as its own library would judge it
    #[arg(long)]
    one: bool,

    /// Read files, instead of mapping them into memory
    #[arg(long)]
    no_mmap: bool,

    /// Show the value of a LoomCache AUTH
    #[arg(long)]
    show_secrets: bool,

    #[command(flatten)]
    filters: FilterArgs,

    #[command(flatten)]
    redis: RedisArgs,

    #[command(flatten)]
    decoding: DecodeArgs,

    /// The most TCP connections that are followed at once
    #[arg(long, value_name = "N", default_value_t = Limits::default().flows as u32, help_heading = "Limits",
        value_parser = clap::value_parser!(u32).range(1..))]
    max_flows: u32,

    /// The most memory that all TCP connections may hold
    #[arg(long, value_name = "SIZE", default_value = "32MiB", value_parser = parse_size, help_heading = "Limits")]
    max_flow_memory: u64,
}

impl InputArgs {
    fn settings(&self) -> Result<Settings> {
        let decoding = self.decoding.settings()?;
        Ok(Settings {
            format: self.format,
            input: self.input.map(InputKind::from),
            is_one: self.one,
            may_map: !self.no_mmap,
            filters: self.filters.filters()?,
            record_limit: self.filters.limit,
            shows_secrets: self.show_secrets,
            limits: Limits {
                flows: self.max_flows as usize,
                flow_memory: in_memory(self.max_flow_memory),
                ..decoding.limits
            },
            redis: self.redis.options()?,
            ..decoding
        })
    }
}

/// The options of every command that reads inputs.
#[derive(clap::Args)]
pub struct ReadArgs {
    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    checks: CheckArgs,

    #[command(flatten)]
    input: InputArgs,
}

impl ReadArgs {
    pub fn resolve(&self) -> Result<(Settings, ReportOptions)> {
        Ok((self.input.settings()?, self.checks.added_to(self.output.options())))
    }
}

#[derive(clap::Args)]
pub struct Inputs {
    /// Files, directories, FIFOs or redis:// URLs [default: standard input]
    #[arg(value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
}

impl Inputs {
    /// Says why nothing happens, if standard input is to be read and is a keyboard.
    pub fn names(&self, report: &ReportOptions) -> &[PathBuf] {
        if self.inputs.is_empty() && std::io::IsTerminal::is_terminal(&std::io::stdin()) {
            report.note("reading standard input: paste the bytes and press Ctrl-D, or name a file");
        }
        &self.inputs
    }
}
