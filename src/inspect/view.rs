//! Readable views of opaque bytes.

use super::Settings;
use crate::codec::cas;
use crate::codec::json::Object;
use crate::codec::loom::{Body, Compression, Message, Operation};
use crate::codec::payload::Codec;

/// The `decoded` field, with the fields that explain it.
pub(crate) struct Decoded {
    /// A payload codec, `cas` for a swap, or `loom` for a body that was compressed whole.
    pub codec: &'static str,
    pub is_guess: bool,
    pub compression: Option<Compression>,
    pub json: Vec<u8>,
}

impl Decoded {
    fn object(codec: &'static str, fields: &[(&str, &[u8])]) -> Self {
        let mut json = Vec::new();
        let mut object = Object::new(&mut json);
        fields.iter().for_each(|(name, bytes)| _ = object.bytes(name, bytes));
        object.end();
        Self { codec, is_guess: false, compression: None, json }
    }

    /// `None` where the codec cannot read the bytes, or has nothing to show.
    pub fn of_payload(settings: &Settings, codec: Codec, bytes: &[u8]) -> Option<Self> {
        let view = settings.codecs.view(codec, bytes).ok()??;
        Some(Self {
            codec: view.codec.name(),
            is_guess: view.is_guess,
            compression: None,
            json: view.json,
        })
    }

    /// What there is to show of a message beyond its bytes.
    #[inline]
    pub fn of_message(
        settings: &Settings,
        codec: Option<Codec>,
        message: &Message<'_>,
    ) -> Option<Self> {
        let content = message.body.content();
        let Some((method, unpacked)) = unpack(settings, content) else {
            return Self::of_value(settings, codec, message, content);
        };
        let decoded = match message.body {
            Body::Whole { map_length, key_length, .. } => {
                match Body::cut(map_length, key_length, &unpacked) {
                    Body::Split { map, key, value } => {
                        Some(Self::object("loom", &[("map", map), ("key", key), ("value", value)]))
                    }
                    Body::Whole { .. } => None,
                }
            }
            Body::Split { .. } => Self::of_value(settings, codec, message, &unpacked),
        };
        let decoded = decoded.or_else(|| Self::of_payload(settings, Codec::Text, &unpacked));
        let decoded = decoded.unwrap_or_else(|| {
            let mut json = Vec::new();
            let mut object = Object::new(&mut json);
            crate::codec::json::push_base64(object.field("$base64"), &unpacked);
            object.end();
            Self { codec: Codec::Raw.name(), is_guess: false, compression: None, json }
        });
        Some(Self { compression: Some(method), ..decoded })
    }

    #[inline]
    fn of_value(
        settings: &Settings,
        codec: Option<Codec>,
        message: &Message<'_>,
        value: &[u8],
    ) -> Option<Self> {
        if settings.profile.operation(message.opcode) != Some(Operation::ReplaceCas) {
            return Self::of_payload(settings, codec.filter(|_| !value.is_empty())?, value);
        }
        let swap = cas::read_either_form(value)?;
        Some(Self::object("cas", &[("old", swap.old.as_bytes()), ("new", swap.new.as_bytes())]))
    }

    pub fn write(&self, object: &mut Object<'_>) {
        self.compression.map(|method| object.word("compression", method.name()));
        object.word("codec", self.codec);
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
