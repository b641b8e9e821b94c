//! The flags that say what bytes mean: the profile, the codecs and their limits.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::codec::Format;
use crate::codec::loom::Profile;
use crate::codec::payload::{Codec, Codecs};
use crate::input::Limits;
use crate::pipeline::Settings;
use crate::report::units::parse_size;

/// Beyond this, nesting would overflow the stack.
const DEEPEST: u64 = 1000;

const LARGEST_SETTINGS_FILE: u64 = 64 << 20;

pub fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.map(Format::name))
        .try_map(|name| Format::from_name(&name).ok_or("no such format"))
}

/// What the bytes mean. `encode` takes these too.
#[derive(clap::Args)]
#[command(next_help_heading = "Meaning")]
pub struct DecodeArgs {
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

    /// The deepest nesting in a payload that is checked or shown [default: checked as far as the
    /// Go codec goes, shown to 128]
    #[arg(long, value_name = "N", help_heading = "Limits",
        value_parser = clap::value_parser!(u64).range(1..=DEEPEST))]
    max_depth: Option<u64>,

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

pub fn in_memory(size: u64) -> usize {
    size.try_into().unwrap_or(usize::MAX)
}

impl DecodeArgs {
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
            Some(path) => super::profile::load(path)
                .with_context(|| format!("cannot use the profile {}", path.display()))?,
            None => Profile::default(),
        };
        let codecs = Codecs::new(self.max_depth.map(in_memory), message);
        Ok(Settings { profile, codecs, codec_choices, limits, ..Settings::default() })
    }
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
