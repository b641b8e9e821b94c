//! CASC frames from JSON records.

use std::borrow::Cow;

use serde::Deserialize;

use super::Casc;
use crate::codec::EncodeError;
use crate::codec::casc::{KIND_BULK, KIND_SINGLE, MAGIC, Stamp, WireVersion};
use crate::codec::escape::quoted;
use crate::codec::keys::{self, Layout, Role, StorageKey};
use crate::pipeline::encoding::{
    BodyBytes, Encodable, EncodeContext, EncodedRecord, Field, RecordObject, Refusal, Result,
    Viewed,
};

/// A single, a bulk, or one of a bulk's items.
#[derive(Deserialize)]
pub(crate) struct CascFields<'a> {
    #[serde(borrow)]
    version: Field<'a>,
    kind: Field<'a>,
    r#gen: Field<'a>,
    fence: Field<'a>,
    checksum: Field<'a>,
    payload: Field<'a>,
    payload_base64: Field<'a>,
    payload_length: Field<'a>,
    /// What `decode` says of a bulk's item. It follows from the keys, so it is not read.
    #[serde(rename = "replaced")]
    _replaced: Field<'a>,
    items: Option<Vec<CascRecord<'a>>>,
}

type CascRecord<'a> = RecordObject<'a, CascFields<'a>>;

impl Encodable for Casc {
    type Fields<'a> = CascFields<'a>;
    const BODY_FIELDS: &[&str] = &["payload"];

    #[inline]
    fn encode<'a>(
        record: &CascRecord<'a>,
        context: &EncodeContext<'a>,
        out: &mut EncodedRecord,
    ) -> Result<()> {
        let RecordObject { own, common } = record;
        let version = wire_version(record)?;
        let namespace = common.namespace.bytes(common.namespace_base64)?;
        let is_bulk = own.kind.choice(&[("single", false), ("bulk", true)])?;
        let items = match (is_bulk, &own.items) {
            (Some(false) | None, None) => {
                out.bytes.extend_from_slice(MAGIC);
                out.bytes.extend_from_slice(&[version.number(), KIND_SINGLE]);
                return push_value(record, version, namespace.as_deref(), context, out);
            }
            (Some(true) | None, Some(items)) => items,
            (Some(true), None) => {
                return Err(Refusal::of_record("`items` is missing: a bulk needs them"));
            }
            (Some(false), _) => {
                return Err(Refusal::of_record("`items` is no field of a CASC single"));
            }
        };
        let payload = own.payload.or(own.payload_base64).or(own.payload_length);
        Field::forbid(
            &[own.r#gen, own.fence, own.checksum, payload, common.any_view()],
            "a CASC bulk",
        )?;
        if !version.has_bulks() {
            return Err(Refusal::of_record(EncodeError::NoBulks));
        }
        EncodeError::check("items", items.len(), u32::MAX as usize).map_err(Refusal::of_record)?;
        out.bytes.extend_from_slice(MAGIC);
        out.bytes.extend_from_slice(&[version.number(), KIND_BULK]);
        out.bytes.extend_from_slice(&(items.len() as u32).to_be_bytes());
        for item in items {
            let key = member_key(item)?;
            out.bytes.extend_from_slice(&(key.len() as u16).to_be_bytes());
            out.bytes.extend_from_slice(&key);
            let pushed = push_value(item, version, namespace.as_deref(), context, out);
            pushed.map_err(|refusal| match *refusal {
                Refusal::Record(problem) => {
                    Refusal::of_record(format!("item {}: {problem}", quoted(&key)))
                }
                _ => refusal,
            })?;
        }
        Ok(())
    }

    fn redis_key<'a>(
        record: &CascRecord<'a>,
        context: &EncodeContext<'a>,
    ) -> Result<Option<Cow<'a, [u8]>>> {
        let (common, key) = (&record.common, storage_key(record)?);
        // Version keys are not copied, and cascache takes a missing generation for 0. So a value
        // of generation 0 is served from the copy, whatever became of it in the original.
        let is_zero =
            |value: &CascRecord<'_>| matches!(value.own.r#gen.integer(0..=u64::MAX), Ok(Some(0)));
        if !values(record).iter().any(is_zero) {
            return Ok(Some(key));
        }
        let is_traffic = common.flow.is_given() && keys::logical_names(&key).0.is_some();
        context.note(match common.read.choice(&[("miss", true), ("unjudged", false)])? {
            Some(true) => "stale or removed value(s) left out: the copy would serve them",
            None if !is_traffic => return Ok(Some(key)),
            _ => "value(s) of generation 0 left out: the input did not tell if they are still current, and the copy would serve them. Use `cachescope replay`",
        });
        Ok(None)
    }
}

/// A bulk's items, or the single itself.
fn values<'r, 'a>(record: &'r CascRecord<'a>) -> &'r [CascRecord<'a>] {
    record.own.items.as_deref().unwrap_or(std::slice::from_ref(record))
}

/// Without `version`, the first stamp tells it.
#[inline]
fn wire_version(record: &CascRecord<'_>) -> Result<WireVersion> {
    let own = &record.own;
    match own.version.byte()? {
        Some(number) => {
            WireVersion::from_number(number).ok_or_else(|| own.version.unexpected("1, 3 or 4"))
        }
        None if !values(record).first().is_some_and(|first| first.own.fence.is_given()) => {
            Ok(WireVersion::V1)
        }
        None if own.checksum.is_given() => Ok(WireVersion::V4),
        None => Ok(WireVersion::V3),
    }
}

fn member_key<'a>(item: &CascRecord<'a>) -> Result<Cow<'a, [u8]>> {
    let RecordObject { own, common } = item;
    Field::forbid(&[own.version, own.kind, own.checksum, common.any_place()], "a bulk's item")?;
    match common.key.bytes(common.key_base64)? {
        _ if own.items.is_some() => Err(Refusal::of_record("`items` is no field of a bulk's item")),
        Some(key) if (1..=u16::MAX.into()).contains(&key.len()) => Ok(key),
        Some(_) => Err(common.key.or(common.key_base64).unexpected("1 to 65535 bytes")),
        None => Err(Refusal::of_record("`key` is missing in one of the `items`")),
    }
}

#[inline]
fn stamp(own: &CascFields<'_>, version: WireVersion) -> Result<Stamp> {
    let stamp = match (own.r#gen.integer(0..=u64::MAX)?, own.fence.string()?) {
        (Some(generation), None) => Stamp::Generation(generation),
        (None, Some(digits)) => match Stamp::parse(WireVersion::V3, &digits) {
            Some(Stamp::Fence(fence)) if version == WireVersion::V4 => Stamp::FenceV4(fence),
            Some(fence) => fence,
            None => return Err(own.fence.unexpected("32 hex digits, not all zero")),
        },
        (None, None) => {
            return Err(Refusal::of_record("`gen` is missing, and so is `fence`: give one"));
        }
        (Some(_), Some(_)) => return Err(own.fence.refuse("is given beside `gen`: keep one")),
    };
    if stamp.wire_version() != version {
        let problem = "does not fit the frame's `version`: 1 takes a gen, and 3 and 4 a fence";
        return Err(own.r#gen.or(own.fence).refuse(problem));
    }
    Ok(stamp)
}

/// The stamp, the length, the checksum of version 4, and the payload.
#[inline]
fn push_value<'a>(
    value: &CascRecord<'a>,
    version: WireVersion,
    namespace: Option<&[u8]>,
    context: &EncodeContext<'a>,
    out: &mut EncodedRecord,
) -> Result<()> {
    let RecordObject { own, common } = value;
    let stamp = stamp(own, version)?;
    let viewed = Viewed { context, common, name: "payload", namespace, own_codecs: &[] };
    let payload = match viewed.resolve(context.body(own.payload, own.payload_base64)?)? {
        Some(payload) => viewed.edit(payload)?,
        None if own.payload_length.is_given() => return Err(own.payload_length.lacks_body()),
        None => {
            return Err(Refusal::of_record(
                "`payload` is missing: give it, `payload_base64` or `decoded`",
            ));
        }
    };
    EncodeError::check("payload", payload.size(), u32::MAX as usize).map_err(Refusal::of_record)?;
    match stamp {
        Stamp::Generation(generation) => out.bytes.extend_from_slice(&generation.to_be_bytes()),
        Stamp::Fence(fence) | Stamp::FenceV4(fence) => out.bytes.extend_from_slice(&fence),
    }
    out.bytes.extend_from_slice(&(payload.size() as u32).to_be_bytes());
    if let Stamp::FenceV4(fence) = stamp {
        out.bytes.extend_from_slice(&checksum(own.checksum, &fence, &payload, context)?);
    }
    Ok(out.push_body(&payload)?)
}

/// `decode` prints a record only for a frame whose checksum was right, and marks any other as
/// damaged, which is refused. So a checksum that no longer fits is that of an edited record.
fn checksum(
    given: Field<'_>,
    fence: &[u8],
    payload: &BodyBytes<'_>,
    context: &EncodeContext<'_>,
) -> Result<[u8; 4]> {
    let mut digest = crc_fast::Digest::new(crc_fast::CrcAlgorithm::Crc32Iscsi);
    digest.update(fence);
    payload.for_each_piece(|piece| std::io::Write::write_all(&mut digest, piece))?;
    let computed = (digest.finalize() as u32).to_be_bytes();
    match given.hex()? {
        Some(old) if old.len() != computed.len() => return Err(given.unexpected("8 hex digits")),
        Some(old) if old != computed && context.settings.changes.is_empty() => {
            context.note("edited frame(s) got a new checksum, as `checksum` no longer fit the fence and payload");
        }
        _ => {}
    }
    Ok(computed)
}

/// `storage_key`, or the key that cascache v3 or v4 derives from `namespace` and `key`.
fn storage_key<'a>(record: &CascRecord<'a>) -> Result<Cow<'a, [u8]>> {
    let common = &record.common;
    let namespace = common.namespace.bytes(common.namespace_base64)?;
    let key = common.key.bytes(common.key_base64)?;
    if let Some(given) = common.storage_key.bytes(common.storage_key_base64)? {
        let differs = |name: &Option<Cow<'_, [u8]>>, part: &[u8]| {
            name.as_deref().is_some_and(|name| name != part)
        };
        let edited = match StorageKey::parse(&given) {
            Some(parsed) if differs(&namespace, parsed.namespace) => {
                common.namespace.or(common.namespace_base64)
            }
            Some(parsed) if differs(&key, parsed.key) => common.key.or(common.key_base64),
            _ => return Ok(given),
        };
        return Err(
            edited.refuse("disagrees with `storage_key`: delete the one that is out of date")
        );
    }
    let missing = |why| {
        Refusal::of_record(format!("`storage_key` is missing, and --wrap resp needs it: {why}"))
    };
    let layout = match wire_version(record)? {
        WireVersion::V1 => {
            return Err(missing("cascache v0 to v2 keep the same frame under different keys"));
        }
        WireVersion::V3 => Layout::V3,
        WireVersion::V4 => Layout::V4,
    };
    let namespace = namespace.filter(|namespace| !namespace.is_empty());
    let (namespace, role, key) = match (namespace, &record.own.items, key) {
        (Some(namespace), None, Some(key)) => (namespace, Role::Single, key),
        (Some(namespace), Some(items), _) => {
            let members = items.iter().map(member_key).collect::<Result<Vec<_>>>()?;
            let digest = keys::bulk_digest(members.iter().map(|key| &key[..]));
            (namespace, Role::Bulk, digest.to_vec().into())
        }
        _ => return Err(missing("give it, or `namespace` and `key`")),
    };
    Ok(keys::storage_key(layout, role, &namespace, &key).into())
}
