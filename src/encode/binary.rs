//! Records of the three binary formats.

use std::borrow::Cow;

use super::field::{ANY_RECORD, Bytes, Field, VIEW};
use super::object::Object;
use super::{Result, Settings, view};
use crate::codec::casc::{self, Item, Stamp, WireVersion};
use crate::codec::loom::{self, Body, Message};
use crate::codec::{EncodeError, cas};

const STAMPED_PAYLOAD: u64 =
    Field::bits(&[Field::Gen, Field::Fence, Field::PayloadLength]) | Bytes::PAYLOAD.bits() | VIEW;

pub(crate) fn append_frame<'a>(
    settings: &Settings,
    record: &Object<'a>,
    out: &mut Vec<u8>,
) -> Result<()> {
    const FRAME: u64 = ANY_RECORD | Field::bits(&[Field::Version, Field::Kind]);
    let version = record.byte(Field::Version)?.map(|number| {
        WireVersion::from_number(number).ok_or_else(|| record.unexpected(Field::Version, "1 or 3"))
    });
    let mut version = version.transpose()?;
    let is_bulk = record.choice(Field::Kind, &[("single", false), ("bulk", true)])?;
    if !is_bulk.unwrap_or(record.has(Field::Items.bit())) {
        record.allow_only(FRAME | STAMPED_PAYLOAD, "a CASC single")?;
        let (stamp, payload) = stamped_payload(settings, record, &mut version)?;
        return casc::append_single(out, stamp, &payload).map_err(|error| record.refuse_all(error));
    }

    record.allow_only(FRAME | Field::Items.bit(), "a CASC bulk")?;
    if !record.json(Field::Items).is_some_and(|json| json.starts_with(b"[")) {
        return Err(record.unexpected(Field::Items, "an array"));
    }
    let read_item = |item: Object<'a>| {
        item.allow_only(STAMPED_PAYLOAD | Bytes::KEY.bits(), "a bulk's item")?;
        let key = item.bytes(Bytes::KEY)?.filter(|key| (1..=u16::MAX.into()).contains(&key.len()));
        let key = key.ok_or_else(|| item.unexpected(Field::Key, "1 to 65535 bytes"))?;
        Ok((key, stamped_payload(settings, &item, &mut version)?))
    };
    let parts = record.items().map(read_item).collect::<Result<Vec<_>>>()?;
    let items: Vec<_> =
        parts.iter().map(|(key, (stamp, bytes))| Item::new(key, *stamp, bytes)).collect();
    let frame = casc::encode_bulk(version.unwrap_or(WireVersion::V1), &items);
    out.extend_from_slice(&frame.map_err(|error| record.refuse_all(error))?);
    Ok(())
}

/// The first stamp settles `version`, if nothing has yet.
#[inline]
fn stamped_payload<'a>(
    settings: &Settings,
    object: &Object<'a>,
    version: &mut Option<WireVersion>,
) -> Result<(Stamp, Cow<'a, [u8]>)> {
    let (field, stamp) =
        match (object.integer(Field::Gen, 0..=u64::MAX)?, object.string(Field::Fence)?) {
            (Some(generation), None) => (Field::Gen, Stamp::Generation(generation)),
            (None, Some(digits)) => match Stamp::parse(WireVersion::V3, digits) {
                Some(fence) => (Field::Fence, fence),
                None => return Err(object.unexpected(Field::Fence, "32 hex digits, not all zero")),
            },
            (None, None) => {
                return Err(object.refuse(Field::Gen, "is missing, and so is `fence`: give one"));
            }
            (Some(_), Some(_)) => {
                return Err(object.refuse(Field::Fence, "is given beside `gen`: keep one"));
            }
        };
    if *version.get_or_insert(stamp.wire_version()) != stamp.wire_version() {
        let problem =
            format_args!("does not fit the frame's `version`: {}", EncodeError::WrongStamp);
        return Err(object.refuse(field, problem));
    }
    match view::content(settings, object, Bytes::PAYLOAD)? {
        Some(payload) => Ok((stamp, payload)),
        None if object.has(Field::PayloadLength.bit()) => {
            Err(object.lacks_body(Field::PayloadLength))
        }
        None => Err(object.unexpected(Field::Payload, "a string, `payload_base64` or `decoded`")),
    }
}

pub(crate) fn append_message(
    settings: &Settings,
    record: &Object<'_>,
    out: &mut Vec<u8>,
) -> Result<()> {
    use Field::*;
    const EITHER: u64 = ANY_RECORD
        | VIEW
        | Field::bits(&[Opcode, Op, CorrelationId, Flags, Status, StatusName, Version])
        | Field::bits(&[Redacted, Compression]);
    const WHOLE: u64 = Bytes::BODY.bits() | Field::bits(&[BodyLength, MapLength, KeyLength]);
    const SPLIT: u64 = Bytes::MAP.bits() | Bytes::VALUE.bits() | ValueLength.bit();

    if record.boolean(Redacted)? == Some(true) {
        return Err(record.refuse(Redacted, "is true: decode again with --show-secrets"));
    }
    let content = |names, length: Field| match view::content(settings, record, names)? {
        None if record.has(length.bit()) => Err(record.lacks_body(length)),
        content => Ok(content),
    };
    let viewed_lengths = view::body_lengths(record)?;
    let (map, key, bytes);
    let body = if record.has(WHOLE) || viewed_lengths.is_some() {
        record.allow_only((EITHER | WHOLE) & !Bytes::KEY.bits(), "a message with a whole body")?;
        bytes = content(Bytes::BODY, BodyLength)?
            .ok_or_else(|| record.unexpected(BodyBase64, "a string"))?;
        let given = (record.byte(MapLength)?, record.integer(KeyLength, 0..=u16::MAX)?);
        let (map_length, key_length) =
            viewed_lengths.unwrap_or((given.0.unwrap_or(0), given.1.unwrap_or(0)));
        loom::Body::Whole { map_length, key_length, bytes: &bytes }
    } else {
        record.allow_only(EITHER | SPLIT, "a LoomCache message")?;
        map = record.bytes(Bytes::MAP)?.unwrap_or_default();
        key = record.bytes(Bytes::KEY)?.unwrap_or_default();
        bytes = content(Bytes::VALUE, ValueLength)?.unwrap_or_default();
        loom::Body::Split { map: &map, key: &key, value: &bytes }
    };
    let message = Message {
        opcode: opcode(settings, record)?,
        correlation_id: record.integer(CorrelationId, i32::MIN..=i32::MAX)?.unwrap_or(0),
        flags: record.byte(Flags)?.unwrap_or(0),
        status: record.byte(Status)?.unwrap_or(0),
        version: record.byte(Version)?.unwrap_or(loom::VERSION),
        body,
    };
    append_packed(settings, message, out).map_err(|error| record.refuse_all(error))
}

fn opcode(settings: &Settings, record: &Object<'_>) -> Result<u8> {
    let (number, profile) = (record.byte(Field::Opcode)?, &settings.profile);
    let Some(name) = record.string(Field::Op)? else {
        return number
            .ok_or_else(|| record.refuse(Field::Opcode, "is missing, and so is `op`: give one"));
    };
    let known_name = number.and_then(|number| profile.opcode_name(number));
    let named = || profile.opcode(&String::from_utf8_lossy(name));
    match (number, known_name) {
        (Some(number), Some(known)) if known.as_bytes().eq_ignore_ascii_case(name) => Ok(number),
        // A name from a profile that was not given here cannot be checked.
        (Some(number), _) if named().is_none() => Ok(number),
        (Some(_), _) => Err(record.refuse(Field::Op, "disagrees with `opcode`: delete one")),
        (None, _) => named().ok_or_else(|| {
            record.unexpected(Field::Op, "a name that --profile defines, or `opcode` beside it")
        }),
    }
}

/// Compresses a message if that was asked for, unless it is compressed already or has no content.
fn append_packed(
    settings: &Settings,
    message: Message<'_>,
    out: &mut Vec<u8>,
) -> Result<(), loom::StreamError> {
    let is_plain = |_: &_| settings.profile.compression(message.flags).is_none();
    let (Some((method, flag)), Body::Split { map, key, value }) =
        (settings.compression.filter(is_plain), message.body)
    else {
        return Ok(loom::append(out, &message)?);
    };
    let packed;
    let mut message = message;
    if settings.profile.compresses_body() && map.len() + key.len() + value.len() > 0 {
        EncodeError::check("map", map.len(), u8::MAX.into())?;
        EncodeError::check("key", key.len(), u16::MAX.into())?;
        packed = method.pack(&[map, key, value].concat())?;
        message.body = Body::Whole {
            map_length: map.len() as u8,
            key_length: key.len() as u16,
            bytes: &packed,
        };
        message.flags |= flag;
    } else if !value.is_empty() {
        packed = method.pack(value)?;
        message.body = Body::Split { map, key, value: &packed };
        message.flags |= flag;
    }
    Ok(loom::append(out, &message)?)
}

pub(crate) fn append_swap(record: &Object<'_>, out: &mut Vec<u8>) -> Result<()> {
    const FIELDS: u64 = ANY_RECORD | Bytes::OLD.bits() | Bytes::NEW.bits() | Field::Legacy.bit();
    record.allow_only(FIELDS, "a CAS payload")?;
    let side = |names: Bytes| {
        let bytes = record.bytes(names)?.ok_or_else(|| record.unexpected(names.0, "a string"))?;
        String::from_utf8(bytes.into()).map_err(|_| record.refuse(names.1, "is not UTF-8"))
    };
    let (old, new) = (side(Bytes::OLD)?, side(Bytes::NEW)?);
    if record.boolean(Field::Legacy)? != Some(true) {
        let payload = cas::encode(cas::Swap::new(&old, &new));
        out.extend_from_slice(&payload.map_err(|error| record.refuse_all(error))?);
        return Ok(());
    }
    let text = format!("{old}|{new}");
    if cas::legacy_readings(text.as_bytes()).count() != 1 {
        return Err(
            record.refuse(Field::Legacy, "is true, but that form cannot hold a `|` or a NUL")
        );
    }
    out.extend_from_slice(text.as_bytes());
    Ok(())
}
