//! How inputs are read.

use std::path::PathBuf;

use globset::GlobSet;

use super::carving::Carving;
use super::{Filters, Record};
use crate::codec::Format;
use crate::codec::loom::Profile;
use crate::codec::payload::{Codec, Codecs};
use crate::input::InputLimits;
use crate::input::capture::tls::KeyLog;
use crate::input::redis::client::ConnectOptions;
use crate::input::text::TextForm;
use crate::os::Environment;

/// What is around the records. Compression is always detected, except under `Raw`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InputKind {
    Raw,
    Text(TextForm),
    /// By the first of its names.
    Container(&'static str),
    GoCache,
}

/// How Redis is read.
#[derive(Clone, Debug, Default)]
pub(crate) struct RedisOptions {
    /// Keys a second, for a live server.
    pub rate: Option<u32>,
    /// The time that expiry is judged by, in Unix milliseconds.
    pub now: Option<i64>,
    /// Whether the inputs are all the parts of one keyspace.
    pub are_shards: bool,
    /// Files and servers that hold the version keys of the inputs.
    pub version_inputs: Vec<PathBuf>,
    /// A log's last file is read only up to this offset.
    pub until_offset: Option<u64>,
    /// Set if only one key matters: see [`Self::skips`].
    pub key_ending: Option<Vec<u8>>,
    pub connect: ConnectOptions,
}

impl RedisOptions {
    /// Whether this is a single or a version key that does not end with `key_ending`. The few other
    /// keys that do are a sample, which shows where their namespace keeps its versions.
    #[inline]
    pub fn skips(&self, redis_key: &[u8]) -> bool {
        let Some(ending) = &self.key_ending else { return false };
        let is_bulk =
            || redis_key.get(b"cas:vN".len()..).is_some_and(|rest| rest.starts_with(b":val:b:"));
        redis_key.starts_with(b"cas:v") && !redis_key.ends_with(ending) && !is_bulk()
    }

    /// Whether a command has keys of cascache's, and [`Self::skips`] them all.
    #[inline]
    pub fn skips_command(&self, words: &[&[u8]]) -> bool {
        if self.key_ending.is_none() {
            return false;
        }
        let mut keys = words.iter().filter(|word| word.starts_with(b"cas:v")).peekable();
        keys.peek().is_some() && keys.all(|key| self.skips(key))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub format: Option<Format>,
    pub input: Option<InputKind>,
    /// Whether each input is exactly one record.
    pub is_one: bool,
    pub may_map: bool,
    /// The files of a directory that are left out.
    pub excluded: GlobSet,
    pub profile: Profile,
    pub codecs: Codecs,
    /// Each for one namespace, or for all.
    pub codec_choices: Vec<(Option<Vec<u8>>, Codec)>,
    pub filters: Filters,
    pub record_limit: Option<u64>,
    pub shows_secrets: bool,
    /// Whether a finding may show the bytes of a payload, value or body.
    pub shows_bodies: bool,
    /// Set by `repair --restore`: the least that a cause must rest on in order to be undone.
    pub weakest_restored: Option<crate::report::Basis>,
    pub limits: InputLimits,
    /// Set if the inputs are searched for records, and need not consist of them.
    pub carving: Option<Carving>,
    pub redis: RedisOptions,
    pub key_log: KeyLog,
    /// Where a bucket's credentials and endpoint come from.
    pub environment: Environment,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            format: None,
            input: None,
            is_one: false,
            may_map: true,
            excluded: GlobSet::empty(),
            profile: Profile::default(),
            codecs: Codecs::default(),
            codec_choices: Vec::new(),
            filters: Filters::default(),
            record_limit: None,
            shows_secrets: false,
            shows_bodies: true,
            weakest_restored: None,
            limits: InputLimits::default(),
            carving: None,
            redis: RedisOptions::default(),
            key_log: KeyLog::default(),
            environment: Environment::default(),
        }
    }
}

impl Settings {
    /// The codec that the user has named for the record's namespace.
    #[inline]
    pub fn codec(&self, record: &Record<'_>) -> Option<Codec> {
        if self.codec_choices.is_empty() { None } else { self.codec_of(record.namespace()) }
    }

    pub fn codec_of(&self, namespace: Option<&[u8]>) -> Option<Codec> {
        let last_for = |wanted: Option<&[u8]>| {
            let mut choices = self.codec_choices.iter();
            choices.rfind(|(named, _)| named.as_deref() == wanted).map(|choice| choice.1)
        };
        last_for(namespace).or_else(|| last_for(None))
    }

    /// Whether the value of a message with this opcode must not be shown.
    pub fn is_secret(&self, opcode: u8) -> bool {
        !self.shows_secrets && self.profile.is_secret(opcode)
    }
}
