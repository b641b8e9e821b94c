//! `decoded`, which stands for bytes where they are missing, and must agree where they are not.

use std::borrow::Cow;

use serde::Deserialize;

use super::field::{Bytes, Field};
use super::object::Object;
use super::{Result, Settings};
use crate::codec::loom::{Body, Compression};
use crate::codec::payload::{Codec, same_json};
use crate::codec::{base64, cas, json};

/// What the `codec` field can name.
#[derive(Clone, Copy, PartialEq)]
enum Reading {
    Payload(Codec),
    /// The value of a `MAP_REPLACE_CAS`.
    Swap,
    /// A LoomCache body that was compressed whole.
    Body,
}

const READINGS: [Reading; 7] = {
    use {Codec::*, Reading::*};
    [
        Payload(Json),
        Payload(Text),
        Payload(Cbor),
        Payload(Msgpack),
        Payload(Protobuf),
        Payload(Raw),
        Swap,
    ]
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SwapView {
    old: String,
    new: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawView {
    #[serde(rename = "$base64")]
    base64: String,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct BodyView {
    map: Option<String>,
    map_base64: Option<String>,
    key: Option<String>,
    key_base64: Option<String>,
    value: Option<String>,
    value_base64: Option<String>,
}

/// The bytes under `names`, or those that `decoded` stands for.
#[inline]
pub(crate) fn content<'a>(
    settings: &Settings,
    object: &Object<'a>,
    names: Bytes,
) -> Result<Option<Cow<'a, [u8]>>> {
    let bytes = object.bytes(names)?;
    match (object.json(Field::Decoded), bytes) {
        (None, bytes) => Ok(bytes),
        (Some(view), None) => make(settings, object, view).map(|made| Some(made.into())),
        (Some(view), Some(bytes)) => {
            check(settings, object, view, names, &bytes).map(|()| Some(bytes))
        }
    }
}

/// The lengths of the map name and the key, where `decoded` holds a whole LoomCache body.
pub(crate) fn body_lengths(object: &Object<'_>) -> Result<Option<(u8, u16)>> {
    let is_body =
        object.string(Field::Codec)?.is_some_and(|name| name.eq_ignore_ascii_case(b"loom"));
    let Some(view) = object.json(Field::Decoded).filter(|_| is_body) else { return Ok(None) };
    let [map, key, _] = body_parts(view).map_err(|problem| unusable(object, &problem))?;
    let lengths = map.len().try_into().ok().zip(key.len().try_into().ok());
    lengths.map(Some).ok_or_else(|| unusable(object, "the map name or the key is too long"))
}

fn reading(settings: &Settings, object: &Object<'_>) -> Result<Option<Reading>> {
    let Some(name) = object.text(Field::Codec)? else {
        let namespace = object.namespace()?;
        let last_for = |wanted: Option<&[u8]>| {
            settings.codec_choices.iter().rfind(|choice| choice.0.as_deref() == wanted)
        };
        let chosen = last_for(namespace.as_deref()).or(last_for(None)).map(|choice| choice.1);
        return Ok(chosen.filter(|codec| *codec != Codec::Auto).map(Reading::Payload));
    };
    Ok(Some(match Codec::from_name(&name) {
        Some(Codec::Auto) => return Ok(None),
        Some(codec) => Reading::Payload(codec),
        None if name.eq_ignore_ascii_case("cas") => Reading::Swap,
        None if name.eq_ignore_ascii_case("loom") => Reading::Body,
        None => {
            let expected = "json, cbor, msgpack, protobuf, text, raw, cas or loom";
            return Err(object.unexpected(Field::Codec, expected));
        }
    }))
}

fn compression(object: &Object<'_>) -> Result<Option<Compression>> {
    object.choice(Field::Compression, &[Compression::Lz4, Compression::Zstd].map(|m| (m.name(), m)))
}

fn unusable(object: &Object<'_>, problem: &str) -> Box<super::Refusal> {
    object.refuse(Field::Decoded, format_args!("cannot be encoded: {problem}"))
}

fn make(settings: &Settings, object: &Object<'_>, view: &[u8]) -> Result<Vec<u8>> {
    let reading = reading(settings, object)?;
    let reading = reading.ok_or_else(|| unusable(object, "add `codec`, or give --codec"))?;
    let bytes = encode(settings, reading, view).map_err(|problem| unusable(object, &problem))?;
    match compression(object)? {
        Some(method) => method.pack(&bytes).map_err(|error| unusable(object, &error.to_string())),
        None => Ok(bytes),
    }
}

fn encode(settings: &Settings, reading: Reading, view: &[u8]) -> Result<Vec<u8>, String> {
    match reading {
        Reading::Payload(Codec::Raw) => from_base64(&parse::<RawView>(view)?.base64),
        Reading::Payload(codec) => settings.codecs.encode(codec, &String::from_utf8_lossy(view)),
        Reading::Swap => {
            let SwapView { old, new } = parse(view)?;
            cas::encode(cas::Swap::new(&old, &new)).map_err(|error| error.to_string())
        }
        Reading::Body => body_parts(view).map(|parts| parts.concat()),
    }
}

fn check(
    settings: &Settings,
    object: &Object<'_>,
    view: &[u8],
    names: Bytes,
    bytes: &[u8],
) -> Result<()> {
    let name = names.0.name();
    let unpacked =
        compression(object)?.map(|method| method.unpack(bytes, settings.limits.unpacked));
    let unpacked = unpacked.transpose().map_err(|error| {
        object.refuse(Field::Compression, format_args!("does not fit `{name}`: {error}"))
    })?;
    let bytes = unpacked.as_deref().unwrap_or(bytes);
    let reading = reading(settings, object)?;
    let readings = reading.as_ref().map_or(&READINGS[..], std::slice::from_ref);
    if readings.iter().any(|&reading| agrees(settings, object, reading, view, bytes)) {
        return Ok(());
    }
    let lacks_names =
        reading == Some(Reading::Payload(Codec::Protobuf)) && settings.codecs.message.is_none();
    let advice =
        if lacks_names { ", or give the --descriptor that it was decoded with" } else { "" };
    let problem =
        format_args!("disagrees with `{name}`: delete the one that is out of date{advice}");
    Err(object.refuse(Field::Decoded, problem))
}

fn agrees(
    settings: &Settings,
    object: &Object<'_>,
    reading: Reading,
    view: &[u8],
    bytes: &[u8],
) -> bool {
    // One view can stand for many byte strings, so the bytes are viewed, and the views compared.
    let is_same_view = match reading {
        Reading::Payload(codec) => {
            matches!(settings.codecs.view(codec, bytes), Ok(Some(ours)) if same_json(&ours.json, view))
        }
        Reading::Swap => cas::read_either_form(bytes)
            .zip(parse::<SwapView>(view).ok())
            .is_some_and(|(swap, SwapView { old, new })| swap == cas::Swap::new(&old, &new)),
        Reading::Body => {
            let map_length = object.byte(Field::MapLength).ok().flatten();
            let key_length = object.integer(Field::KeyLength, 0..=u16::MAX).ok().flatten();
            let ours = map_length.zip(key_length).map(|(map, key)| Body::cut(map, key, bytes));
            return body_parts(view).is_ok_and(|[map, key, value]| {
                ours == Some(Body::Split { map: &map, key: &key, value: &value })
            });
        }
    };
    is_same_view || encode(settings, reading, view).is_ok_and(|made| made == bytes)
}

fn body_parts(view: &[u8]) -> Result<[Vec<u8>; 3], String> {
    let part = |text: Option<String>, encoded: Option<String>| match (text, encoded) {
        (text, None) => Ok(text.unwrap_or_default().into_bytes()),
        (None, Some(encoded)) => from_base64(&encoded),
        _ => Err("a part is given both as text and as base64".into()),
    };
    let BodyView { map, map_base64, key, key_base64, value, value_base64 } = parse(view)?;
    Ok([part(map, map_base64)?, part(key, key_base64)?, part(value, value_base64)?])
}

fn parse<'a, T: Deserialize<'a>>(view: &'a [u8]) -> Result<T, String> {
    serde_json::from_slice(view).map_err(|error| json::error_text(&error))
}

fn from_base64(text: &str) -> Result<Vec<u8>, String> {
    base64::decode(text.as_bytes()).ok_or_else(|| "its base64 is broken".into())
}
