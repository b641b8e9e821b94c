//! A record, and where it came from.

use std::borrow::Cow;

use super::Content;
use super::carving::Confidence;
use crate::codec::Format;
use crate::codec::loom::Profile;
use crate::engine::verdict::Judgement;
use crate::report::Origin;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Record<'a> {
    pub origin: Origin<'a>,
    pub content: Content<'a>,
    /// Its bytes. For cacheprog, the JSON object alone.
    pub wire: &'a [u8],
    /// False for one that parses, but has an error finding of its own.
    pub is_sound: bool,
    /// Less than high only for one that was carved.
    pub confidence: Confidence,
    /// `miss` or `unjudged`, for a value that a copy without its version keys would make a hit.
    pub read: Option<&'static str>,
    /// Only under `decode --verdicts`.
    pub judgement: Option<Judgement>,
}

impl<'a> Record<'a> {
    #[inline]
    pub fn new(origin: Origin<'a>, content: Content<'a>, wire: &'a [u8]) -> Self {
        Self {
            origin,
            content,
            wire,
            is_sound: true,
            confidence: Confidence::High,
            read: None,
            judgement: None,
        }
    }

    pub fn format(&self) -> Format {
        self.content.described().format()
    }

    /// The cascache namespace, or the LoomCache map.
    pub fn namespace(&self) -> Option<&'a [u8]> {
        self.content.described().namespace().or_else(|| self.origin.names().0)
    }

    /// Visits each key: the members of a bulk, an action ID in hex.
    pub fn for_each_key(&self, mut visit: impl FnMut(&[u8])) {
        self.content.described().for_each_key(&self.origin, &mut visit);
    }

    /// What the record does or is: `single`, `MAP_PUT`, `0x07`, `get`, `response`.
    pub fn operation(&self, profile: &'a Profile) -> Cow<'a, str> {
        self.content.described().operation(profile)
    }
}
