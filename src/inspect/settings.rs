//! How inputs are read.

use super::{Filters, Record};
use crate::audit::RedisOptions;
use crate::codec::Format;
use crate::codec::loom::{Operation, Profile};
use crate::codec::payload::{Codec, Codecs};
use crate::input::Limits;
use crate::input::text::TextForm;

/// What is around the records. Compression is always detected, except under `Raw`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InputKind {
    Raw,
    Text(TextForm),
    Follow,
    Capture,
    Rdb,
    Aof,
    DumpPayload,
    GoCache,
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub format: Option<Format>,
    pub input: Option<InputKind>,
    /// Whether each input is exactly one record.
    pub is_one: bool,
    pub may_map: bool,
    pub profile: Profile,
    pub codecs: Codecs,
    /// Each for one namespace, or for all.
    pub codec_choices: Vec<(Option<Vec<u8>>, Codec)>,
    pub filters: Filters,
    pub record_limit: Option<u64>,
    pub shows_secrets: bool,
    pub limits: Limits,

    pub redis: RedisOptions,
}

impl Settings {
    pub const DEFAULT_DEPTH: usize = 128;
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            format: None,
            input: None,
            is_one: false,
            may_map: true,
            profile: Profile::default(),
            codecs: Codecs { max_depth: Self::DEFAULT_DEPTH, message: None },
            codec_choices: Vec::new(),
            filters: Filters::default(),
            record_limit: None,
            shows_secrets: false,
            limits: Limits::default(),

            redis: RedisOptions::default(),
        }
    }
}

impl Settings {
    /// The codec that the user named for this namespace.
    #[inline]
    pub fn codec(&self, record: &Record<'_>) -> Option<Codec> {
        if self.codec_choices.is_empty() {
            return None;
        }
        let last_for = |wanted: Option<&[u8]>| {
            let mut choices = self.codec_choices.iter();
            choices.rfind(|(named, _)| named.as_deref() == wanted).map(|choice| choice.1)
        };
        last_for(record.namespace()).or_else(|| last_for(None))
    }

    /// Whether the value of a message with this opcode must not be shown.
    pub fn is_secret(&self, opcode: u8) -> bool {
        !self.shows_secrets && self.profile.operation(opcode) == Some(Operation::Auth)
    }
}
