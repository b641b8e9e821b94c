//! A message with a descriptor as JSON and back, in protobuf's own JSON mapping.

use prost_reflect::prost::Message;
use prost_reflect::{DynamicMessage, FieldDescriptor, Kind, MessageDescriptor, SerializeOptions};

use super::wire::WireValue;
use crate::codec::base64;
use crate::codec::escape::excerpt;
use crate::codec::json::Tree;
use crate::codec::payload::value::{ViewValue, too_big};

/// Appends nothing, and returns false, for a message that the mapping cannot show.
pub(crate) fn view_named(message: &MessageDescriptor, bytes: &[u8], out: &mut Vec<u8>) -> bool {
    let Ok(decoded) = DynamicMessage::decode(message.clone(), bytes) else { return false };
    let (options, mut text) = (SerializeOptions::new().use_proto_field_name(true), Vec::new());
    let shown =
        decoded.serialize_with_options(&mut serde_json::Serializer::new(&mut text), &options);
    let Some(mut view) = shown.ok().and_then(|()| Tree::parse(&text)) else { return false };
    sort_maps(&mut view, Some(message));
    view.write(out);
    true
}

/// Maps come out of the decoder in a new order each time. So everything is sorted by name but the
/// fields of a known `message`, which are in the order of their numbers.
fn sort_maps(view: &mut Tree<'_>, message: Option<&MessageDescriptor>) {
    let message = message.filter(|message| message.package_name() != "google.protobuf");
    match view {
        Tree::Array(elements) => elements.iter_mut().for_each(|view| sort_maps(view, message)),
        Tree::Object(fields) => {
            if message.is_none_or(MessageDescriptor::is_map_entry) {
                fields.sort_by(|a, b| a.0.cmp(&b.0));
            }
            for (name, view) in fields {
                let field = message.and_then(|message| match message.is_map_entry() {
                    true => Some(message.map_entry_value_field()),
                    false => message.get_field_by_name(name),
                });
                sort_maps(
                    view,
                    field.map(|field| field.kind()).as_ref().and_then(Kind::as_message),
                );
            }
        }
        _ => {}
    }
}

pub(crate) fn encode_named(
    message: &MessageDescriptor,
    view: &Tree<'_>,
) -> Result<Vec<u8>, String> {
    let decoded = DynamicMessage::deserialize(message.clone(), to_serde(view)?);
    decoded.map(|message| message.encode_to_vec()).map_err(|error| error.to_string())
}

/// serde_json's own reader may miss a float by its last bit.
fn to_serde(view: &Tree<'_>) -> Result<serde_json::Value, String> {
    Ok(match view {
        Tree::Null => serde_json::Value::Null,
        Tree::Bool(value) => (*value).into(),
        Tree::String(text) => text.as_ref().into(),
        Tree::Number(text) => (view.as_integer::<u64>().map(Into::into))
            .or(view.as_integer::<i64>().map(Into::into))
            .or(text.parse().ok().and_then(serde_json::Number::from_f64).map(Into::into))
            .ok_or_else(|| too_big(text))?,
        Tree::Array(elements) => elements.iter().map(to_serde).collect::<Result<_, _>>()?,
        Tree::Object(fields) => (fields.iter())
            .map(|(name, value)| to_serde(value).map(|value| (name.to_string(), value)))
            .collect::<Result<_, _>>()?,
    })
}

/// One value of `field`, or one element if it is repeated.
pub(super) fn to_wire(field: &FieldDescriptor, view: &Tree<'_>) -> Result<WireValue, String> {
    match field.kind() {
        Kind::Message(inner) if field.is_group() => {
            encode_named(&inner, view).map(WireValue::Group)
        }
        Kind::Message(inner) => encode_named(&inner, view).map(WireValue::Delimited),
        kind => scalar_to_wire(&kind, view).ok_or_else(|| {
            let mut value = Vec::new();
            view.write(&mut value);
            let value = excerpt(&value, 40);
            format!("{value} does not fit {}, whose type is {kind:?}", field.full_name())
        }),
    }
}

fn scalar_to_wire(kind: &Kind, view: &Tree<'_>) -> Option<WireValue> {
    // The mapping writes 64-bit numbers, and the keys of maps, as strings.
    let unquoted = view.as_str().and_then(|text| Tree::parse(text.as_bytes()));
    let plain = unquoted.as_ref().unwrap_or(view);
    let float = || match plain {
        Tree::Number(text) => text.parse().ok().filter(|float: &f64| float.is_finite()),
        _ => view.as_str()?.parse().ok(),
    };
    let zigzag = |number: i64| (number << 1 ^ number >> 63) as u64;
    Some(match kind {
        Kind::Int32 => WireValue::Varint(plain.as_integer::<i32>()? as u64),
        Kind::Int64 => WireValue::Varint(plain.as_integer::<i64>()? as u64),
        Kind::Uint32 => WireValue::Varint(plain.as_integer::<u32>()?.into()),
        Kind::Uint64 => WireValue::Varint(plain.as_integer()?),
        Kind::Sint32 => WireValue::Varint(zigzag(plain.as_integer::<i32>()?.into())),
        Kind::Sint64 => WireValue::Varint(zigzag(plain.as_integer()?)),
        Kind::Fixed32 => WireValue::Fixed32(plain.as_integer()?),
        Kind::Fixed64 => WireValue::Fixed64(plain.as_integer()?),
        Kind::Sfixed32 => WireValue::Fixed32(plain.as_integer::<i32>()? as u32),
        Kind::Sfixed64 => WireValue::Fixed64(plain.as_integer::<i64>()? as u64),
        Kind::Double => WireValue::Fixed64(float()?.to_bits()),
        Kind::Float => {
            let fits = |wide: &f64| (*wide as f32).is_finite() == wide.is_finite();
            WireValue::Fixed32((float().filter(fits)? as f32).to_bits())
        }
        Kind::Bool => {
            WireValue::Varint([false, true].iter().position(|&b| *plain == Tree::Bool(b))? as u64)
        }
        Kind::Enum(names) => {
            let named = view.as_str().and_then(|name| names.get_value_by_name(name));
            WireValue::Varint(named.map(|value| value.number()).or(view.as_integer())? as u64)
        }
        Kind::String => WireValue::Delimited(view.as_str()?.into()),
        Kind::Bytes => WireValue::Delimited(match ViewValue::of(view).ok()? {
            ViewValue::Text(text) => base64::decode(text.as_bytes())?,
            ViewValue::Bytes(bytes) => bytes,
            _ => return None,
        }),
        Kind::Message(_) => return None,
    })
}
