//! LoomCache messages from JSON records.

use serde::Deserialize;

use super::Loom;
use crate::codec::loom::{self, Compression, Message, Operation};
use crate::codec::{EncodeError, base64, cas};
use crate::formats::cas::encode::{edit_new, edit_tagged, encode_swap, side_of_swap};
use crate::pipeline::encoding::{
    BodyBytes, Encodable, EncodeContext, EncodedRecord, Field, OwnCodec, RecordObject, Refusal,
    Result, Viewed, parse_view,
};

#[derive(Deserialize)]
pub(crate) struct LoomFields<'a> {
    #[serde(borrow)]
    opcode: Field<'a>,
    op: Field<'a>,
    correlation_id: Field<'a>,
    flags: Field<'a>,
    flag_names: Field<'a>,
    status: Field<'a>,
    status_name: Field<'a>,
    version: Field<'a>,
    map: Field<'a>,
    map_base64: Field<'a>,
    value: Field<'a>,
    value_base64: Field<'a>,
    value_length: Field<'a>,
    redacted: Field<'a>,
    // These two make a swap, in place of a value.
    old: Field<'a>,
    old_base64: Field<'a>,
    new: Field<'a>,
    new_base64: Field<'a>,
    // A body that is kept whole has these in place of a map, a key and a value.
    body: Field<'a>,
    body_base64: Field<'a>,
    body_length: Field<'a>,
    map_length: Field<'a>,
    key_length: Field<'a>,
}

impl<'a> LoomFields<'a> {
    fn any_side_of_swap(&self) -> Field<'a> {
        self.old.or(self.old_base64).or(self.new).or(self.new_base64)
    }
}

type LoomRecord<'a> = RecordObject<'a, LoomFields<'a>>;

impl Encodable for Loom {
    type Fields<'a> = LoomFields<'a>;
    const BODY_FIELDS: &[&str] = &["value", "body"];

    fn encode<'a>(
        record: &LoomRecord<'a>,
        context: &EncodeContext<'a>,
        out: &mut EncodedRecord,
    ) -> Result<()> {
        let (RecordObject { own, common }, profile) = (record, &context.settings.decoding.profile);
        if own.redacted.boolean()? == Some(true) {
            return Err(own.redacted.refuse("is true: decode again with --show-secrets"));
        }
        let opcode = numbered("opcode", own.opcode, own.op, |opcode| profile.opcode_name(opcode))?;
        let opcode = opcode.or(profile.swap_opcode().filter(|_| own.any_side_of_swap().is_given()));
        let status = numbered("status", own.status, own.status_name, |s| profile.status_name(s))?;
        let header = Message {
            opcode: opcode.ok_or_else(|| {
                Refusal::of_record("`opcode` is missing, and so is `op`: give one")
            })?,
            correlation_id: own.correlation_id.integer(i32::MIN..=i32::MAX)?.unwrap_or(0),
            flags: own.flags.byte()?.unwrap_or(0),
            status: status.unwrap_or(0),
            version: own.version.byte()?.unwrap_or(loom::VERSION),
            body: loom::Body::Split { map: &[], key: &[], value: &[] },
        };
        check_flag_names(own, header.flags, profile)?;
        let has_body_view =
            common.codec.text()?.is_some_and(|codec| codec.eq_ignore_ascii_case("loom"));
        let whole =
            own.body.or(own.body_base64).or(own.body_length).or(own.map_length).or(own.key_length);
        match whole.is_given() || has_body_view && common.decoded.is_given() {
            true => push_whole(record, header, has_body_view, context, out),
            false => push_split(record, header, context, out),
        }
    }
}

/// The names only describe `flags`, so an edit of them is refused wherever it can be told.
fn check_flag_names(own: &LoomFields<'_>, flags: u8, profile: &loom::Profile) -> Result<()> {
    let Some(names) = own.flag_names.parsed::<Vec<String>>("an array of names")? else {
        return Ok(());
    };
    let knows_names = profile.flag_names(u8::MAX).next().is_some();
    if names.len() > flags.count_ones() as usize
        || knows_names && profile.flag_names(flags).ne(&names)
    {
        return Err(own.flag_names.refuse("disagrees with `flags`: edit `flags`, and delete it"));
    }
    Ok(())
}

/// A number that may come with its name, or be given by its name alone.
fn numbered<'p>(
    number_field: &str,
    number: Field<'_>,
    name_field: Field<'_>,
    name_of: impl Fn(u8) -> Option<&'p str>,
) -> Result<Option<u8>> {
    let (number, Some(name)) = (number.byte()?, name_field.string()?) else { return number.byte() };
    let has_name = |number: &u8| {
        name_of(*number).is_some_and(|known| known.as_bytes().eq_ignore_ascii_case(&name))
    };
    let named = || (0..=u8::MAX).find(has_name);
    match number {
        Some(number) if has_name(&number) => Ok(Some(number)),
        // Neither is known here, so the name is from a profile that only `decode` was given.
        Some(number) if name_of(number).is_none() && named().is_none() => Ok(Some(number)),
        Some(_) => Err(name_field.refuse(format_args!(
            "disagrees with `{number_field}`: delete the one that is out of date, or give the --profile that it was decoded with"
        ))),
        None => named().map(Some).ok_or_else(|| {
            name_field.unexpected(format_args!("a name that --profile defines, or `{number_field}` in its place"))
        }),
    }
}

fn push_split<'a>(
    record: &LoomRecord<'a>,
    header: Message<'_>,
    context: &EncodeContext<'a>,
    out: &mut EncodedRecord,
) -> Result<()> {
    let (RecordObject { own, common }, settings) = (record, context.settings);
    let map = own.map.bytes(own.map_base64)?.unwrap_or_default();
    let key = common.key.bytes(common.key_base64)?.unwrap_or_default();
    let namespace = common.namespace.bytes(common.namespace_base64)?;
    let namespace = Some(namespace.as_deref().unwrap_or(&map));
    let viewed = Viewed { context, common, name: "value", namespace, own_codecs: &OWN_CODECS };
    let mut value = match viewed.resolve(context.body(own.value, own.value_base64)?)? {
        _ if own.any_side_of_swap().is_given() => {
            let others = [own.value, own.value_base64, own.value_length, common.decoded];
            Field::forbid(&others, "a message with `old` and `new`")?;
            let old = side_of_swap("old", own.old, own.old_base64)?;
            let new = side_of_swap("new", own.new, own.new_base64)?;
            encode_swap(cas::Swap::new(&old, &new), false)?.into()
        }
        None if own.value_length.is_given() => return Err(own.value_length.lacks_body()),
        value => value.unwrap_or_default(),
    };
    if !settings.changes.is_empty() && value.size() > 0 {
        let edit = |value: &[u8]| edit_value(&viewed, header.opcode, value);
        value = while_unpacked(context, &value, edit)?;
    }

    if let Some(method) = settings.compression {
        let (value, mut buffer) = (context.hold(&value)?, Vec::new());
        let body = loom::Body::Split { map: &map, key: &key, value: &value };
        let profile = &settings.decoding.profile;
        let message = loom::compress(Message { body, ..header }, method, profile, &mut buffer);
        return push_message(message.map_err(Refusal::of_record)?, &BodyBytes::default(), out);
    }
    let body = loom::Body::Split { map: &map, key: &key, value: &[] };
    push_message(Message { body, ..header }, &value, out)
}

fn push_whole<'a>(
    record: &LoomRecord<'a>,
    header: Message<'_>,
    has_body_view: bool,
    context: &EncodeContext<'a>,
    out: &mut EncodedRecord,
) -> Result<()> {
    let RecordObject { own, common } = record;
    let parts = [
        own.map,
        own.map_base64,
        common.key,
        common.key_base64,
        own.value,
        own.value_base64,
        own.value_length,
        own.any_side_of_swap(),
    ];
    Field::forbid(&parts, "a message with a whole body")?;
    let viewed = Viewed { context, common, name: "body", namespace: None, own_codecs: &OWN_CODECS };
    let given = context.body(own.body, own.body_base64)?;
    let has_bytes = given.is_some();
    let mut bytes = match viewed.resolve(given)? {
        Some(bytes) => bytes,
        None if own.body_length.is_given() => return Err(own.body_length.lacks_body()),
        None => return Err(Refusal::of_record("`body_base64` is missing, expected a string")),
    };
    let mut lengths =
        (own.map_length.byte()?.unwrap_or(0), own.key_length.integer(0..=u16::MAX)?.unwrap_or(0));
    if has_body_view
        && let Some(view) = common.decoded.parsed::<BodyView>("a map, a key and a value")?
    {
        let unusable =
            |problem: String| common.decoded.refuse(format_args!("cannot be encoded: {problem}"));
        let [map, key, _] = view.parts().map_err(unusable)?;
        let viewed_lengths = loom::Body::Split { map: &map, key: &key, value: &[] }.lengths();
        let viewed_lengths = viewed_lengths.map_err(|error| unusable(error.to_string()))?;
        if has_bytes && viewed_lengths != lengths {
            return Err(common.decoded.refuse("disagrees with `map_length` or `key_length`"));
        }
        lengths = viewed_lengths;
    }
    let (map_length, key_length) = lengths;
    if !context.settings.changes.is_empty() {
        bytes = while_unpacked(context, &bytes, |body| {
            match loom::Body::cut(map_length, key_length, body) {
                loom::Body::Split { value: [], .. } => Ok(body.into()),
                loom::Body::Split { map, key, value } => {
                    let viewed = Viewed { namespace: Some(map), ..viewed };
                    Ok([map, key, &edit_value(&viewed, header.opcode, value)?].concat())
                }
                loom::Body::Whole { .. } => {
                    Err(Refusal::of_record("--set cannot find the value in `body`"))
                }
            }
        })?;
    }
    // The start is held, as the codec checks that the map name and the key fit in it.
    let (start, rest) = bytes.split_at(usize::from(map_length) + usize::from(key_length))?;
    let body = loom::Body::Whole { map_length, key_length, bytes: &start };
    push_message(Message { body, ..header }, &rest, out)
}

/// Writes `message`, whose body goes on with `rest`.
fn push_message(message: Message<'_>, rest: &BodyBytes<'_>, out: &mut EncodedRecord) -> Result<()> {
    loom::append(&mut out.bytes, &message).map_err(Refusal::of_record)?;
    let length = (out.bytes.len() - loom::HEADER).saturating_add(rest.size());
    EncodeError::check("body", length, i32::MAX as usize).map_err(Refusal::of_record)?;
    out.bytes[loom::BODY_LENGTH].copy_from_slice(&(length as u32).to_be_bytes());
    Ok(out.push_body(rest)?)
}

/// Edits the content of an LZ4 or zstd frame and packs it again. Other bytes are edited as they are.
fn while_unpacked(
    context: &EncodeContext<'_>,
    body: &BodyBytes<'_>,
    edit: impl FnOnce(&[u8]) -> Result<Vec<u8>>,
) -> Result<BodyBytes<'static>> {
    let bytes = context.hold(body)?;
    let Some(method) = Compression::detect(&bytes) else { return Ok(edit(&bytes)?.into()) };
    let unpacked =
        method.unpack(&bytes, context.settings.decoding.limits.unpacked).map_err(|error| {
            Refusal::of_record(format_args!(
                "--set cannot unpack the {} frame: {error}",
                method.name()
            ))
        })?;
    Ok(method.pack(&edit(&unpacked)?)?.into())
}

fn edit_value(viewed: &Viewed<'_, '_>, opcode: u8, value: &[u8]) -> Result<Vec<u8>> {
    let profile = &viewed.context.settings.decoding.profile;
    let is_swap = profile.operation(opcode) == Some(Operation::ReplaceCas)
        || viewed.common.codec.text()?.is_some_and(|codec| codec.eq_ignore_ascii_case("cas"));
    match cas::read_either_form(value).filter(|_| is_swap) {
        Some(swap) => {
            let new = edit_new(viewed, swap.new)?;
            encode_swap(cas::Swap::new(swap.old, &new), cas::decode(value).is_err())
        }
        None => edit_tagged(viewed, value),
    }
}

const OWN_CODECS: [OwnCodec; 2] = [
    OwnCodec {
        name: "cas",
        encode: |view| {
            let SwapView { old, new } = parse_view(view)?;
            cas::encode(cas::Swap::new(&old, &new)).map_err(|error| error.to_string())
        },
        also_matches: |view, bytes| {
            parse_view(view).is_ok_and(|SwapView { old, new }| {
                cas::read_either_form(bytes) == Some(cas::Swap::new(&old, &new))
            })
        },
    },
    OwnCodec {
        name: "loom",
        encode: |view| Ok(parse_view::<BodyView>(view)?.parts()?.concat()),
        also_matches: |_, _| false,
    },
];

/// The value of a `MAP_REPLACE_CAS`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SwapView {
    old: String,
    new: String,
}

/// A body that was compressed whole.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BodyView {
    map: Option<String>,
    map_base64: Option<String>,
    key: Option<String>,
    key_base64: Option<String>,
    value: Option<String>,
    value_base64: Option<String>,
}

impl BodyView {
    fn parts(self) -> Result<[Vec<u8>; 3], String> {
        let part = |text: Option<String>, encoded: Option<String>| match (text, encoded) {
            (text, None) => Ok(text.unwrap_or_default().into_bytes()),
            (None, Some(encoded)) => {
                base64::decode(encoded.as_bytes()).ok_or("its base64 is broken")
            }
            _ => Err("a part is given both as text and as base64"),
        };
        let Self { map, map_base64, key, key_base64, value, value_base64 } = self;
        Ok([part(map, map_base64)?, part(key, key_base64)?, part(value, value_base64)?])
    }
}
