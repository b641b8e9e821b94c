//! How inputs are read.

use globset::GlobSet;

use super::{Origin, Record, Stored};
use crate::codec::Format;
use crate::codec::loom::{Operation, Profile};
use crate::codec::payload::{Codec, Codecs};
use crate::source::Limits;
use crate::source::text::TextForm;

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
    pub keys: Option<GlobSet>,
    pub namespaces: Vec<Vec<u8>>,
    pub record_limit: Option<u64>,
    pub shows_secrets: bool,
    pub limits: Limits,
    /// Keys a second, for a live server.
    pub rate: Option<u32>,
    /// The time that expiry is judged by, in Unix milliseconds.
    pub now: Option<i64>,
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
            keys: None,
            namespaces: Vec::new(),
            record_limit: None,
            shows_secrets: false,
            limits: Limits::default(),
            rate: None,
            now: None,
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

    #[inline]
    pub fn has_filters(&self) -> bool {
        self.keys.is_some() || !self.namespaces.is_empty()
    }

    pub fn selects(&self, record: &Record<'_>) -> bool {
        let mut has_key = self.keys.is_none() || self.selects_storage_key(&record.origin);
        if !has_key {
            record.for_each_key(|key| has_key |= self.matches_key(key));
        }
        has_key && self.selects_namespace(record.namespace())
    }

    /// Whether the filters let a finding about this place through. They cannot exclude damage
    /// that has no key.
    pub fn selects_place(&self, origin: &Origin<'_>, member: Option<&[u8]>) -> bool {
        if origin.stored.is_none() || !self.has_filters() {
            return true;
        }
        let (namespace, key) = origin.names();
        let has_key = self.keys.is_none()
            || self.selects_storage_key(origin)
            || key.or(member).is_some_and(|key| self.matches_key(key));
        has_key && self.selects_namespace(namespace)
    }

    /// Whether a Redis key belongs to the state that the filters ask for. A bulk's members are not
    /// in its key, and a change without a key concerns all.
    pub fn selects_state(&self, db: u32, key: &[u8]) -> bool {
        let origin =
            Origin { stored: Some(Stored { db, key, expires_at: None }), ..Origin::default() };
        !self.has_filters() || key.is_empty() || self.selects_place(&origin, None)
    }

    fn selects_namespace(&self, namespace: Option<&[u8]>) -> bool {
        self.namespaces.is_empty()
            || self.namespaces.iter().any(|wanted| Some(&wanted[..]) == namespace)
    }

    fn selects_storage_key(&self, origin: &Origin<'_>) -> bool {
        origin.stored.is_some_and(|stored| self.matches_key(stored.key))
    }

    fn matches_key(&self, key: &[u8]) -> bool {
        self.keys
            .as_ref()
            .is_some_and(|globs| globs.is_match_candidate(&globset::Candidate::from_bytes(key)))
    }
}
