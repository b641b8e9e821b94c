//! What a payload tells of the damage around it, and the wrappings that were left on one.

use super::{DamageCause, Explanation, SECTOR, zero_run};
use crate::codec::casc::{self, Single};
use crate::codec::json::{self, GO_DEPTH_LIMIT};
use crate::codec::payload::{Codec, Codecs, PayloadError, Wrapping};

/// Bytes that read as JSON for this long are JSON.
const TELLING_JSON: usize = 8;

/// How payloads are read.
#[derive(Clone, Copy)]
pub(crate) struct PayloadRules<'a> {
    pub codecs: &'a Codecs,
    /// The one that the user has named.
    pub codec: Option<Codec>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PayloadLook {
    /// One value, which shows where it ends.
    Whole,
    /// The start of such a value.
    BrokenOff,
    Malformed,
    /// It shows nothing either way.
    Opaque,
}

impl PayloadLook {
    pub fn is_damaged(self) -> bool {
        matches!(self, Self::BrokenOff | Self::Malformed)
    }
}

impl PayloadRules<'_> {
    pub(super) fn look_at(&self, payload: &[u8]) -> PayloadLook {
        if self.codec == Some(Codec::Raw) {
            return PayloadLook::Opaque;
        }
        let refusal = self.codec.and_then(|codec| self.codecs.check(codec, payload).err());
        let is_refused = matches!(refusal, Some(PayloadError::Malformed { .. }));
        match self.codecs.structure_of(payload) {
            Some(Codec::Json) if std::str::from_utf8(payload).is_err() => PayloadLook::Malformed,
            Some(_) if !is_refused => PayloadLook::Whole,
            _ if let Some(look) = as_damaged_json(payload) => look,
            // Only of JSON is it known whether more bytes could have completed it.
            _ if is_refused && self.codec != Some(Codec::Json) => PayloadLook::BrokenOff,
            _ if is_refused => PayloadLook::Malformed,
            _ => PayloadLook::Opaque,
        }
    }
}

fn as_damaged_json(payload: &[u8]) -> Option<PayloadLook> {
    payload.trim_ascii_start().first().filter(|first| matches!(first, b'{' | b'['))?;
    match json::check(payload, GO_DEPTH_LIMIT).err()?.offset {
        // A value with more after it may be one line of many.
        offset if json::check(&payload[..offset], GO_DEPTH_LIMIT).is_ok() => None,
        offset if offset == payload.len() => Some(PayloadLook::BrokenOff),
        // An error in a word such as `true` is placed at its start.
        offset if is_start_of_word(&payload[offset..]) => Some(PayloadLook::BrokenOff),
        offset => (offset >= TELLING_JSON).then_some(PayloadLook::Malformed),
    }
}

fn is_start_of_word(rest: &[u8]) -> bool {
    ["true", "false", "null"].iter().any(|word| word.as_bytes().starts_with(rest))
}

pub(super) fn cause_of(wrapping: Wrapping) -> DamageCause {
    match wrapping {
        Wrapping::Base64 => DamageCause::Base64,
        Wrapping::Quoted | Wrapping::Frame => DamageCause::EncodedTwice,
        _ => DamageCause::Compressed,
    }
}

/// For a sound single whose payload is what the codec expects, but inside wrappings. No checksum
/// covers the frame without them, so this is never proved.
pub(crate) fn explain_wrapped_payload(
    single: &Single<'_>,
    rules: PayloadRules<'_>,
) -> Option<Explanation> {
    let guess = rules.codecs.view(Codec::Auto, single.payload).ok()??.codec;
    let cause = cause_of(guess.wrappings().iter().next()?);
    let content = guess.wrappings().take_off(single.payload, rules.codecs.max_unpacked).ok()?;
    let is_expected = match rules.codec.filter(|&codec| codec != Codec::Auto) {
        Some(Codec::Raw | Codec::Text) => false,
        Some(codec) => rules.codecs.check(codec, &content).is_ok(),
        None => rules.look_at(&content) == PayloadLook::Whole,
    };
    let original = casc::encode_single(single.stamp, &content).ok().filter(|_| is_expected)?;
    let detail = format!("`--codec {guess}` reads the payload");
    Some(Explanation::undone(cause, original, false).detailed(detail))
}

/// For a payload that its codec refuses.
pub(crate) fn explain_zeros_in(payload: &[u8]) -> Option<Explanation> {
    zero_run(payload, SECTOR).map(|_| Explanation::assumed(DamageCause::Zeroed))
}
