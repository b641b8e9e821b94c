//! The flags of every command that reads wire data, resolved into settings in one place.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use globset::{GlobBuilder, GlobSetBuilder};

use super::Status;
use super::units::{parse_size, parse_time};
use crate::codec::Format;
use crate::codec::loom::Profile;
use crate::codec::payload::{Codec, Codecs};
use crate::inspect::{InputKind, Settings, Severity, Totals};
use crate::source::text::TextForm;
use crate::source::{Limits, open_text};

/// Beyond this, nesting would overflow the stack.
const DEEPEST: u64 = 1000;
const LARGEST_SETTINGS_FILE: u64 = 64 << 20;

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

pub fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.map(Format::name))
        .try_map(|name| Format::from_name(&name).ok_or("no such format"))
}

/// What the bytes mean. `encode` takes these too.
#[derive(clap::Args)]
#[command(next_help_heading = "Meaning")]
pub struct Meaning {
    /// A TOML file with LoomCache's opcode numbers, statuses and flags
    #[arg(long, value_name = "FILE", env = "CACHESCOPE_PROFILE")]
    profile: Option<std::ffi::OsString>,

    /// How payloads are encoded: json, cbor, msgpack, protobuf, text, raw or auto. Repeatable
    #[arg(long, value_name = "[NAMESPACE=]NAME", value_parser = parse_codec)]
    codec: Vec<(Option<Vec<u8>>, Codec)>,

    /// A protobuf descriptor set, from `protoc --include_imports -o FILE`
    #[arg(long, value_name = "FILE", requires = "message")]
    descriptor: Option<PathBuf>,

    /// The payloads' message in the descriptor set, such as shop.v1.Order
    #[arg(long, value_name = "NAME", requires = "descriptor")]
    message: Option<String>,

    /// The deepest nesting in a payload
    #[arg(long, value_name = "N", default_value_t = Settings::DEFAULT_DEPTH as u64, help_heading = "Limits",
        value_parser = clap::value_parser!(u64).range(1..=DEEPEST))]
    max_depth: u64,

    /// The longest record that is held while it arrives from a pipe
    #[arg(long, value_name = "SIZE", default_value = "512MiB", value_parser = parse_size, help_heading = "Limits")]
    max_record: u64,

    /// The most that one value, or the `*` lines of a hex dump, may unpack to
    #[arg(long, value_name = "SIZE", default_value = "256MiB", value_parser = parse_size, help_heading = "Limits")]
    max_unpacked: u64,

    /// How much a compressed input may grow beyond 1000 times its size
    #[arg(long, value_name = "SIZE", default_value = "1GiB", value_parser = parse_size, help_heading = "Limits")]
    max_expansion: u64,
}

fn parse_codec(text: &str) -> Result<(Option<Vec<u8>>, Codec), String> {
    let (namespace, name) = text
        .rsplit_once('=')
        .map_or((None, text), |(namespace, name)| (Some(namespace.into()), name));
    let codec = Codec::from_name(name)
        .ok_or("expected json, cbor, msgpack, protobuf, text, raw or auto")?;
    Ok((namespace, codec))
}

fn in_memory(size: u64) -> usize {
    size.try_into().unwrap_or(usize::MAX)
}

impl Meaning {
    pub fn settings(&self) -> Result<Settings> {
        let limits = Limits {
            record: in_memory(self.max_record),
            unpacked: in_memory(self.max_unpacked),
            expansion: self.max_expansion,
            ..Limits::default()
        };
        let message = self.descriptor.as_deref().zip(self.message.as_deref());
        let message = message.map(|(path, name)| load_message(path, name)).transpose()?;
        let mut codec_choices = self.codec.clone();
        if message.is_some() && codec_choices.is_empty() {
            codec_choices.push((None, Codec::Protobuf));
        }
        let profile = match self.profile.as_ref().filter(|path| !path.is_empty()).map(Path::new) {
            Some(path) => load_profile(path)
                .with_context(|| format!("cannot use the profile {}", path.display()))?,
            None => Profile::default(),
        };
        let codecs = Codecs { max_depth: self.max_depth as usize, message };
        Ok(Settings { profile, codecs, codec_choices, limits, ..Settings::default() })
    }
}

fn load_profile(path: &Path) -> Result<Profile> {
    let mut bytes = Vec::new();
    open_text(path, false, &Limits::default())?
        .take(LARGEST_SETTINGS_FILE)
        .read_to_end(&mut bytes)?;
    // Only a comment is likely to be in another encoding, and it does no harm.
    Ok(String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n").parse()?)
}

fn load_message(path: &Path, name: &str) -> Result<prost_reflect::MessageDescriptor> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST_SETTINGS_FILE).read_to_end(&mut bytes));
    read.with_context(|| format!("cannot read {}", path.display()))?;
    let pool = prost_reflect::DescriptorPool::decode(&bytes[..]).map_err(|error| {
        anyhow!("{} is no descriptor set ({error}): make one with `protoc --include_imports -o FILE NAME.proto`", path.display())
    })?;
    let by_short_name: Vec<_> =
        pool.all_messages().filter(|message| message.name() == name).collect();
    match (pool.get_message_by_name(name), &by_short_name[..]) {
        (Some(message), _) => Ok(message),
        (None, [message]) => Ok(message.clone()),
        _ => {
            let names: Vec<_> = pool
                .all_messages()
                .take(20)
                .map(|message| message.full_name().to_owned())
                .collect();
            bail!(
                "{} has no one message named {name}. It has: {}",
                path.display(),
                names.join(", ")
            )
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct Reading {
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

    /// Read at most N keys a second from a live server
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    rate: Option<u32>,

    /// Judge the expiry of a Redis file's keys at TIME [default: when the file was written]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    now: Option<i128>,

    /// Show the value of a LoomCache AUTH
    #[arg(long)]
    show_secrets: bool,

    /// Only records whose key, or Redis key, matches GLOB. Repeatable
    #[arg(long, value_name = "GLOB", help_heading = "Filters")]
    key: Vec<String>,

    /// Only this cascache namespace or LoomCache map. Repeatable
    #[arg(long, value_name = "NAME", help_heading = "Filters")]
    namespace: Vec<std::ffi::OsString>,

    /// Stop after N records
    #[arg(long, value_name = "N", help_heading = "Filters")]
    limit: Option<u64>,

    #[command(flatten)]
    meaning: Meaning,

    /// The most TCP connections that are followed at once
    #[arg(long, value_name = "N", default_value_t = Limits::default().flows as u32, help_heading = "Limits",
        value_parser = clap::value_parser!(u32).range(1..))]
    max_flows: u32,

    /// The most memory that all TCP connections may hold
    #[arg(long, value_name = "SIZE", default_value = "32MiB", value_parser = parse_size, help_heading = "Limits")]
    max_flow_memory: u64,
}

impl Reading {
    /// From here on, Ctrl-C and a mapped file that shrinks end the program with a message.
    pub fn settings(&self) -> Result<Settings> {
        super::interrupt::watch();
        let mut globs = GlobSetBuilder::new();
        for pattern in &self.key {
            // Braces are common in Redis keys, so they stand for themselves.
            let literal_braces = pattern.replace('{', "[{]").replace('}', "[}]");
            let glob = GlobBuilder::new(&literal_braces).backslash_escape(true).build();
            globs.add(glob.map_err(|error| anyhow!("--key {pattern}: {}", error.kind()))?);
        }
        let meant = self.meaning.settings()?;
        Ok(Settings {
            format: self.format,
            input: self.input.map(InputKind::from),
            is_one: self.one,
            may_map: !self.no_mmap,
            keys: Some(globs.build()?).filter(|_| !self.key.is_empty()),
            namespaces: self.namespace.iter().map(|name| name.as_encoded_bytes().into()).collect(),
            record_limit: self.limit,
            shows_secrets: self.show_secrets,
            limits: Limits {
                flows: self.max_flows as usize,
                flow_memory: in_memory(self.max_flow_memory),
                ..meant.limits
            },
            rate: self.rate,
            now: self.now.map(|nanos| (nanos / 1_000_000) as i64),
            ..meant
        })
    }
}

/// The exit status of a command that has read its inputs.
pub fn status(totals: &Totals) -> Status {
    match (totals.failures, totals.count(Severity::Error)) {
        (0, 0) => Status::Clean,
        (0, _) => Status::Faulty,
        _ => Status::Failed,
    }
}

/// Says why nothing happens, if standard input is to be read and is a keyboard.
pub fn note_waiting(inputs: &[PathBuf], reporting: &super::terminal::Reporting) {
    if inputs.is_empty() && std::io::IsTerminal::is_terminal(&std::io::stdin()) {
        reporting.note("reading standard input: paste the bytes and press Ctrl-D, or name a file");
    }
}
