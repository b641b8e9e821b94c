//! Guesses how a payload is encoded, and sees through its wrappings.

use super::wrapping::{Wrapping, Wrappings};
use super::{Codec, Codecs, msgpack, protobuf, value};
use crate::codec::escape::as_plain_text;

/// Almost any bytes are a scalar of these, so only their maps and arrays count.
const WITH_STRUCTURE: [Codec; 3] = [Codec::Json, Codec::Msgpack, Codec::Cbor];

impl Codecs {
    /// Appends the likeliest view of `bytes`, which were found inside `outer`.
    pub(super) fn write_guess(
        &self,
        bytes: &[u8],
        outer: Wrappings,
        out: &mut Vec<u8>,
    ) -> Option<Codec> {
        let suggested = Wrapping::suggested_by(bytes);
        (suggested.and_then(|wrapping| self.write_inside(wrapping, bytes, outer, out)))
            .or_else(|| self.write_first_of(&[Codec::Json, Codec::Text], bytes, outer, out))
            .or_else(|| self.write_first_of(&[Codec::Msgpack, Codec::Cbor], bytes, outer, out))
            .or_else(|| self.write_inside(Wrapping::Snappy, bytes, outer, out))
            .or_else(|| self.write_first_of(&[Codec::Protobuf], bytes, outer, out))
    }

    fn write_inside(
        &self,
        wrapping: Wrapping,
        bytes: &[u8],
        outer: Wrappings,
        out: &mut Vec<u8>,
    ) -> Option<Codec> {
        let wrappings = outer.around(wrapping)?;
        let (content, start) = (wrapping.take_off(bytes, self.max_unpacked).ok()?, out.len());
        let guess = self.write_guess(&content, wrappings, out);
        if !wrapping.may_be_chance(bytes) {
            return guess.or_else(|| {
                value::push_bytes(out, &content);
                Some(Codec::Raw.inside(wrappings))
            });
        }
        let is_confirmed = |guess: &Codec| {
            guess.wrappings() != wrappings
                || WITH_STRUCTURE.contains(guess.innermost()) && !content.starts_with(b"\"")
        };
        guess.filter(is_confirmed).or_else(|| {
            out.truncate(start);
            None
        })
    }

    fn write_first_of(
        &self,
        codecs: &[Codec],
        bytes: &[u8],
        outer: Wrappings,
        out: &mut Vec<u8>,
    ) -> Option<Codec> {
        let mut likely = codecs.iter().filter(|codec| is_likely(**codec, bytes));
        likely.find_map(|codec| self.write_view(*codec, bytes, out)).map(|used| used.inside(outer))
    }

    /// The codec in which `bytes` are one whole value that shows its own end, if there is one.
    pub fn structure_of(&self, bytes: &[u8]) -> Option<Codec> {
        let fits = |codec: &Codec| is_likely(*codec, bytes) && self.check(*codec, bytes).is_ok();
        WITH_STRUCTURE.into_iter().find(fits)
    }
}

fn is_likely(codec: Codec, bytes: &[u8]) -> bool {
    let Some(first) = bytes.first() else { return false };
    match codec {
        Codec::Json => matches!(bytes.trim_ascii_start(), [b'{' | b'[' | b'"', ..]),
        Codec::Text => as_plain_text(bytes).is_some(),
        Codec::Cbor => matches!(first, 0x80..=0xbf),
        Codec::Msgpack => {
            matches!(first, 0x80..=0x9f | 0xdc..=0xdf) && msgpack::check(bytes).is_ok()
        }
        _ => protobuf::is_likely(bytes),
    }
}
