//! The flags of every command that reads wire data, resolved into settings in one place.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::decode_args::{DecodeArgs, format_parser, in_memory};
use super::filter_args::FilterArgs;
use super::output_args::{CheckArgs, OutputArgs};
use super::redis_args::RedisArgs;
use crate::codec::Format;
use crate::input::InputLimits;
use crate::input::capture::tls::KeyLog;
use crate::os::Environment;
use crate::pipeline::filter::glob_set;
use crate::pipeline::{InputKind, Settings};
use crate::report::ReportOptions;
use crate::report::units::parse_size;
use crate::sources::{input_kind, input_kinds};

fn kind_parser() -> impl TypedValueParser<Value = InputKind> {
    let values = input_kinds()
        .map(|(_, names, help)| PossibleValue::new(names[0]).aliases(&names[1..]).help(help));
    PossibleValuesParser::new(values).try_map(|name| input_kind(&name).ok_or("no such kind"))
}

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// The wire format [default: detected]
    #[arg(long, value_parser = format_parser(), ignore_case = true)]
    format: Option<Format>,

    /// The wrapping [default: detected]
    #[arg(long, value_name = "KIND", value_parser = kind_parser(), ignore_case = true)]
    input: Option<InputKind>,

    /// Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,

    /// Each input is exactly one record, judged as its own library would judge it
    #[arg(long)]
    one: bool,

    /// Read files, instead of mapping them into memory
    #[arg(long)]
    no_mmap: bool,

    /// Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]
    #[arg(long, value_name = "FILE")]
    keylog: Option<PathBuf>,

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
    #[arg(long, value_name = "N", default_value_t = InputLimits::default().flows as u32, help_heading = "Limits",
        value_parser = clap::value_parser!(u32).range(1..))]
    max_flows: u32,

    /// The most memory that all TCP connections may hold
    #[arg(long, value_name = "SIZE", default_value = "32MiB", value_parser = parse_size, help_heading = "Limits")]
    max_flow_memory: u64,
}

impl InputArgs {
    fn settings(&self, has_plain_keys: bool) -> Result<Settings> {
        let decoding = self.decoding.settings()?;
        let settings = Settings {
            format: self.format,
            input: self.input,
            excluded: glob_set("--exclude", &self.exclude)?,
            is_one: self.one,
            may_map: !self.no_mmap,
            record_limit: self.filters.limit,
            shows_secrets: self.show_secrets,
            limits: InputLimits {
                flows: self.max_flows as usize,
                flow_memory: in_memory(self.max_flow_memory),
                ..decoding.limits
            },
            redis: self.redis.options()?,
            key_log: self.key_log()?,
            environment: Environment::of_process(),
            ..decoding
        };
        Ok(Settings { filters: self.filters.filters(has_plain_keys, &settings)?, ..settings })
    }

    /// The variable may be set for other programs, so its file need not exist.
    fn key_log(&self) -> Result<KeyLog> {
        if let Some(path) = &self.keylog {
            path.metadata().with_context(|| format!("cannot read --keylog {}", path.display()))?;
        }
        let variable = std::env::var_os("SSLKEYLOGFILE").filter(|path| !path.is_empty());
        let path = self.keylog.clone().or(variable.map(PathBuf::from));
        Ok(path.map(|path| KeyLog::in_file(&path)).unwrap_or_default())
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
        Ok((self.input.settings(false)?, self.checks.added_to(self.output.options())))
    }

    /// For a command whose `--key` is a key, not a pattern.
    pub fn resolve_with_plain_keys(&self) -> Result<(Settings, ReportOptions)> {
        Ok((self.input.settings(true)?, self.checks.added_to(self.output.options())))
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
