//! The flags that say what bytes mean: the profile, the codecs and their limits.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use prost_reflect::{DescriptorPool, MessageDescriptor};

use crate::codec::Format;
use crate::codec::loom::Profile;
use crate::codec::payload::{Codec, Codecs};
use crate::input::InputLimits;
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

    /// How payloads are encoded, such as json
    ///
    /// NAME is json, cbor, msgpack, protobuf, text, raw or auto. Wrappings go before it, as in
    /// gzip+json: gzip, zlib, zstd, lz4, snappy or base64. Repeatable
    #[arg(long, value_name = "[NAMESPACE=]NAME", value_parser = parse_codec)]
    codec: Vec<(Option<Vec<u8>>, Codec)>,

    /// A protobuf descriptor set, from `protoc --include_imports -o FILE`
    #[arg(long, value_name = "FILE", requires = "message")]
    descriptor: Option<PathBuf>,

    /// The payloads' message, such as shop.v1.Order
    ///
    /// It is looked up in the descriptor set. Repeatable, with a namespace for each
    #[arg(long, value_name = "[NAMESPACE=]NAME", requires = "descriptor")]
    message: Vec<String>,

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

fn split_namespace(text: &str) -> (Option<Vec<u8>>, &str) {
    text.rsplit_once('=').map_or((None, text), |(namespace, name)| (Some(namespace.into()), name))
}

fn parse_codec(text: &str) -> Result<(Option<Vec<u8>>, Codec), String> {
    let (namespace, name) = split_namespace(text);
    let codec = Codec::from_name(name).ok_or_else(|| format!("expected {}", Codec::CHOICES))?;
    Ok((namespace, codec))
}

pub fn in_memory(size: u64) -> usize {
    size.try_into().unwrap_or(usize::MAX)
}

impl DecodeArgs {
    pub fn settings(&self) -> Result<Settings> {
        let limits = InputLimits {
            record: in_memory(self.max_record),
            unpacked: in_memory(self.max_unpacked),
            expansion: self.max_expansion,
            ..InputLimits::default()
        };
        let profile = match self.profile.as_ref().filter(|path| !path.is_empty()).map(Path::new) {
            Some(path) => super::profile::load(path)
                .with_context(|| format!("cannot use the profile {}", path.display()))?,
            None => Profile::default(),
        };
        let codecs = Codecs::new(self.max_depth.map(in_memory), None);
        let codecs = Codecs { max_unpacked: limits.unpacked, ..codecs };
        let codec_choices = self.codec.clone();
        let mut settings =
            Settings { profile, codecs, codec_choices, limits, ..Settings::default() };
        if let Some(path) = &self.descriptor {
            self.add_messages(path, &mut settings)?;
        }
        Ok(settings)
    }

    /// A message implies the codec protobuf, unless `--codec` says otherwise.
    fn add_messages(&self, descriptor: &Path, settings: &mut Settings) -> Result<()> {
        let pool = load_descriptors(descriptor)?;
        for (namespace, name) in self.message.iter().map(|text| split_namespace(text)) {
            let message = find_message(&pool, descriptor, name)?;
            let Some(namespace) = namespace else {
                settings.codecs.message = Some(message);
                settings
                    .codec_choices
                    .extend(self.codec.is_empty().then_some((None, Codec::Protobuf)));
                continue;
            };
            let is_named = self.codec.iter().any(|choice| choice.0.as_ref() == Some(&namespace));
            let codec = match settings.codec_of(Some(&namespace)) {
                Some(codec) if matches!(codec.innermost(), Codec::Protobuf | Codec::Auto) => codec,
                Some(codec) if is_named => {
                    bail!(
                        "--message {name} is for protobuf, but --codec names {codec} for its namespace"
                    )
                }
                _ => Codec::Protobuf,
            };
            let codec = codec.with_message(settings.codecs.own_messages.len());
            settings.codecs.own_messages.push(message);
            settings.codec_choices.push((Some(namespace), codec));
        }
        Ok(())
    }
}

fn load_descriptors(path: &Path) -> Result<DescriptorPool> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST_SETTINGS_FILE).read_to_end(&mut bytes));
    read.with_context(|| format!("cannot read {}", path.display()))?;
    DescriptorPool::decode(&bytes[..]).map_err(|error| {
        anyhow!("{} is no descriptor set ({error}): make one with `protoc --include_imports -o FILE NAME.proto`", path.display())
    })
}

fn find_message(pool: &DescriptorPool, path: &Path, name: &str) -> Result<MessageDescriptor> {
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
