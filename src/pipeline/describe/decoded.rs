//! Readable views of opaque bytes.

use crate::codec::json::Object;
use crate::codec::loom::Compression;
use crate::codec::payload::{Codec, Codecs, Wrappings};
use crate::pipeline::Settings;

/// The `decoded` field, with the fields that explain it.
pub(crate) struct DecodedView {
    /// A payload codec, `cas` for a swap, or `loom` for a body that was compressed whole.
    pub codec: &'static str,
    /// What was taken off the payload before the codec read it.
    pub wrappings: Wrappings,
    pub is_guess: bool,
    pub compression: Option<Compression>,
    pub json: Vec<u8>,
}

impl DecodedView {
    pub fn object(codec: &'static str, fields: &[(&str, &[u8])]) -> Self {
        let mut json = Vec::new();
        let mut object = Object::new(&mut json);
        fields.iter().for_each(|(name, bytes)| _ = object.bytes(name, bytes));
        object.end();
        Self::plain(codec, json)
    }

    pub fn plain(codec: &'static str, json: Vec<u8>) -> Self {
        Self { codec, wrappings: Wrappings::default(), is_guess: false, compression: None, json }
    }

    /// `None` where the codec cannot read the bytes, or has nothing to show.
    pub fn of_payload(settings: &Settings, codec: Codec, bytes: &[u8]) -> Option<Self> {
        Self::read_with(&settings.codecs, codec, bytes)
    }

    pub fn read_with(codecs: &Codecs, codec: Codec, bytes: &[u8]) -> Option<Self> {
        let view = codecs.view(codec, bytes).ok()??;
        let (wrappings, is_guess) = (view.codec.wrappings(), view.is_guess);
        Some(Self { wrappings, is_guess, ..Self::plain(view.codec.name(), view.json) })
    }

    /// Whether it says no more than the bytes do by themselves.
    pub fn is_bare_text(&self) -> bool {
        self.codec == Codec::Text.name() && self.compression.is_none() && self.wrappings.is_empty()
    }

    pub fn write(&self, object: &mut Object<'_>) {
        self.compression.map(|method| object.word("compression", method.name()));
        match self.wrappings.is_empty() {
            true => object.word("codec", self.codec),
            false => object.word("codec", &format!("{}{}", self.wrappings, self.codec)),
        };
        if self.is_guess {
            object.boolean("codec_guessed", true);
        }
        object.raw("decoded", &self.json);
    }
}

/// The content of an LZ4 or zstd frame, if `bytes` are a sound one within the limit.
#[inline]
pub(crate) fn unpack(settings: &Settings, bytes: &[u8]) -> Option<(Compression, Vec<u8>)> {
    let method = Compression::detect(bytes)?;
    Some((method, method.unpack(bytes, settings.limits.unpacked).ok()?))
}
