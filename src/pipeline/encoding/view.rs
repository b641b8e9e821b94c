//! A payload's readable view. `decoded` stands for bytes that are missing, and must agree with
//! bytes that are given. `--set` changes a field of it.

use serde::Deserialize;

use super::body::BodyBytes;
use super::context::EncodeContext;
use super::object::Common;
use super::refusal::{Refusal, Result};
use crate::codec::loom::Compression;
use crate::codec::payload::{Codec, PayloadError, same_json};
use crate::codec::{base64, json};

/// Those that `--set` can tell apart without being told.
const SELF_DESCRIBING: [Codec; 3] = [Codec::Json, Codec::Cbor, Codec::Msgpack];
const PAYLOAD_CODECS: [Codec; 6] =
    [Codec::Json, Codec::Text, Codec::Cbor, Codec::Msgpack, Codec::Protobuf, Codec::Raw];

/// A name that `codec` has in the records of one format only.
pub(crate) struct OwnCodec {
    pub name: &'static str,
    pub encode: fn(view: &str) -> Result<Vec<u8>, String>,
    /// Whether the view stands for these bytes, though encoding it gives others.
    pub also_matches: fn(view: &str, bytes: &[u8]) -> bool,
}

#[derive(Clone, Copy)]
enum ViewCodec {
    Payload(Codec),
    Own(&'static OwnCodec),
}

/// An object with a payload, and what its view is read by.
pub(crate) struct Viewed<'v, 'a> {
    pub context: &'v EncodeContext<'a>,
    pub common: &'v Common<'a>,
    /// The payload's field, for messages.
    pub name: &'static str,
    /// For `--codec NAMESPACE=NAME`.
    pub namespace: Option<&'v [u8]>,
    pub own_codecs: &'static [OwnCodec],
}

impl<'a> Viewed<'_, 'a> {
    /// The `given` bytes, or those that `decoded` stands for.
    #[inline]
    pub fn resolve(&self, given: Option<BodyBytes<'a>>) -> Result<Option<BodyBytes<'a>>> {
        match (self.common.decoded.0, given) {
            (None, given) => Ok(given),
            (Some(view), None) => Ok(Some(self.make(view)?.into())),
            (Some(view), Some(body)) => {
                self.check(view, &self.context.hold(&body)?)?;
                Ok(Some(body))
            }
        }
    }

    /// `body` with the changes of `--set`.
    #[inline]
    pub fn edit(&self, body: BodyBytes<'a>) -> Result<BodyBytes<'a>> {
        if self.context.settings.changes.is_empty() {
            return Ok(body);
        }
        Ok(self.edit_bytes(&self.context.hold(&body)?)?.into())
    }

    pub fn edit_bytes(&self, bytes: &[u8]) -> Result<Vec<u8>> {
        let has_fields = |codec: &Codec| !matches!(codec, Codec::Text | Codec::Raw);
        let named = match self.named_codec()? {
            Some(ViewCodec::Payload(codec)) => Some(codec),
            _ => None,
        };
        let edited = match named.filter(has_fields).or(self.chosen_codec()) {
            Some(codec) => self.edit_as(codec, bytes),
            None => self.edit_as_any(bytes),
        };
        self.context.tally.has_edited.set(true);
        edited.map_err(Refusal::of_record)
    }

    fn edit_as(&self, codec: Codec, bytes: &[u8]) -> Result<Vec<u8>, String> {
        let (settings, mut bytes) = (self.context.settings, bytes.to_vec());
        for change in &settings.changes {
            let edited = settings.decoding.codecs.set(codec, &bytes, change);
            bytes = edited.map_err(|problem| format!("cannot set {change}: {problem}"))?;
        }
        match settings.decoding.codecs.check(codec, &bytes) {
            Err(error @ PayloadError::Malformed { .. }) => {
                Err(format!("after --set, `{}` would not be {codec}: {error}", self.name))
            }
            _ => Ok(bytes),
        }
    }

    /// It is no guess if exactly one codec reads every byte and finds the fields.
    fn edit_as_any(&self, bytes: &[u8]) -> Result<Vec<u8>, String> {
        let codecs = &self.context.settings.decoding.codecs;
        let readers =
            SELF_DESCRIBING.into_iter().filter(|&codec| codecs.check(codec, bytes).is_ok());
        let (mut edited, mut failed): (Vec<_>, Vec<_>) =
            readers.map(|codec| self.edit_as(codec, bytes)).partition(Result::is_ok);
        match (edited.len(), failed.len()) {
            (1, _) => edited.remove(0),
            (0, 1) => failed.remove(0),
            _ => Err(format!("--set cannot tell how `{}` is encoded: give --codec", self.name)),
        }
    }

    /// The one that the record names.
    fn named_codec(&self) -> Result<Option<ViewCodec>> {
        let Some(name) = self.common.codec.text()? else { return Ok(None) };
        let own = self.own_codecs.iter().find(|own| own.name.eq_ignore_ascii_case(&name));
        match (Codec::from_name(&name), own) {
            (Some(Codec::Auto), _) => Ok(None),
            (Some(codec), _) => {
                // A name does not tell the message that `--message` has given its namespace.
                let is_same = |chosen: &Codec| {
                    (chosen.innermost(), chosen.wrappings())
                        == (codec.innermost(), codec.wrappings())
                };
                Ok(Some(ViewCodec::Payload(self.chosen_codec().filter(is_same).unwrap_or(codec))))
            }
            (_, Some(own)) => Ok(Some(ViewCodec::Own(own))),
            _ => {
                let own_names = self.own_codecs.iter().map(|own| own.name);
                let names: Vec<_> =
                    PAYLOAD_CODECS.map(Codec::name).into_iter().chain(own_names).collect();
                Err(self.common.codec.unexpected(format_args!("one of {}", names.join(", "))))
            }
        }
    }

    /// The one that `--codec` names.
    fn chosen_codec(&self) -> Option<Codec> {
        let choices = &self.context.settings.decoding.codec_choices;
        let last_for = |wanted| choices.iter().rfind(|choice| choice.0.as_deref() == wanted);
        let chosen = last_for(self.namespace).or(last_for(None));
        chosen.map(|choice| choice.1).filter(|codec| *codec != Codec::Auto)
    }

    fn codec(&self) -> Result<Option<ViewCodec>> {
        Ok(self.named_codec()?.or(self.chosen_codec().map(ViewCodec::Payload)))
    }

    fn compression(&self) -> Result<Option<Compression>> {
        self.common
            .compression
            .choice(&[Compression::Lz4, Compression::Zstd].map(|m| (m.name(), m)))
    }

    fn make(&self, view: &str) -> Result<Vec<u8>> {
        let unusable =
            |problem| self.common.decoded.refuse(format!("cannot be encoded: {problem}"));
        let codec = self.codec()?.ok_or_else(|| unusable("add `codec`, or give --codec".into()))?;
        let bytes = self.encode(codec, view).map_err(unusable)?;
        match self.compression()? {
            Some(method) => Ok(method.pack(&bytes)?),
            None => Ok(bytes),
        }
    }

    fn encode(&self, codec: ViewCodec, view: &str) -> Result<Vec<u8>, String> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct RawView {
            #[serde(rename = "$base64")]
            base64: String,
        }
        match codec {
            ViewCodec::Payload(Codec::Raw) => {
                let text = parse_view::<RawView>(view)?.base64;
                base64::decode(text.as_bytes()).ok_or_else(|| "its base64 is broken".into())
            }
            ViewCodec::Payload(codec) => self.context.settings.decoding.codecs.encode(codec, view),
            ViewCodec::Own(own) => (own.encode)(view),
        }
    }

    fn check(&self, view: &str, bytes: &[u8]) -> Result<()> {
        let (name, decoding) = (self.name, &self.context.settings.decoding);
        let unpacked =
            self.compression()?.map(|method| method.unpack(bytes, decoding.limits.unpacked));
        let unpacked = unpacked.transpose().map_err(|error| {
            self.common.compression.refuse(format_args!("does not fit `{name}`: {error}"))
        })?;
        let agrees = |codec| self.agrees(codec, view, unpacked.as_deref().unwrap_or(bytes));
        let own_codecs = self.own_codecs.iter().map(ViewCodec::Own);
        let mut all = PAYLOAD_CODECS.map(ViewCodec::Payload).into_iter().chain(own_codecs);
        let advice = match self.codec()? {
            None if all.any(agrees) => return Ok(()),
            Some(codec) if agrees(codec) => return Ok(()),
            Some(ViewCodec::Payload(Codec::Protobuf)) if decoding.codecs.message.is_none() => {
                ", or give the --descriptor that it was decoded with"
            }
            _ => "",
        };
        Err(self.common.decoded.refuse(format_args!(
            "disagrees with `{name}`: delete the one that is out of date{advice}. --set changes \
             one field, and no other byte"
        )))
    }

    /// One view can stand for many byte strings, so the bytes are viewed, and the views compared.
    fn agrees(&self, codec: ViewCodec, view: &str, bytes: &[u8]) -> bool {
        let has_same_view = match codec {
            ViewCodec::Payload(codec) => {
                let (codecs, mut ours) = (&self.context.settings.decoding.codecs, Vec::new());
                codecs.write_view(codec, bytes, &mut ours).is_some()
                    && same_json(&ours, view.as_bytes())
            }
            ViewCodec::Own(own) => (own.also_matches)(view, bytes),
        };
        has_same_view || self.encode(codec, view).is_ok_and(|made| made == bytes)
    }
}

pub(crate) fn parse_view<'a, T: Deserialize<'a>>(view: &'a str) -> Result<T, String> {
    serde_json::from_str(view).map_err(|error| json::error_text(&error))
}
