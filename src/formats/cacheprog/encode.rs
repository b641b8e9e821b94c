//! Records of Go's cacheprog protocol.

use serde_json::value::RawValue;

use crate::codec::cacheprog::{self, Request, Response};
use crate::codec::escape::quoted;
use crate::codec::sha256;
use crate::encode::field::{ANY_RECORD, Bytes, Field, VIEW};
use crate::encode::object::Object;
use crate::encode::{Result, Settings, view};

const EITHER: u64 = (ANY_RECORD & !Bytes::KEY.bits())
    | Field::bits(&[Field::Kind, Field::Id, Field::OutputId, Field::Extra]);

pub(crate) fn append(settings: &Settings, record: &Object<'_>, out: &mut Vec<u8>) -> Result<()> {
    let is_request = record.choice(Field::Kind, &[("request", true), ("response", false)])?;
    let id = record.integer(Field::Id, i64::MIN..=i64::MAX)?;
    let id = id.ok_or_else(|| record.unexpected(Field::Id, "a whole number"))?;
    if is_request.unwrap_or(record.has(Field::Command.bit())) {
        append_request(settings, record, id, out)
    } else {
        append_response(record, id, out)
    }
}

fn append_request(
    settings: &Settings,
    record: &Object<'_>,
    id: i64,
    out: &mut Vec<u8>,
) -> Result<()> {
    use Field::*;
    const OWN: u64 = Field::bits(&[Command, ActionId, ObjectId, BodySize, BodyLength]);
    record.allow_only(EITHER | OWN | Bytes::BODY.bits() | VIEW, "a cacheprog request")?;
    let command = record.text(Command)?.ok_or_else(|| record.unexpected(Command, "a string"))?;
    let body = view::content(settings, record, Bytes::BODY)?;
    if body.is_none() {
        for length in [BodyLength, BodySize] {
            if record.integer(length, 0..=u64::MAX)?.is_some_and(|length| length > 0) {
                return Err(record.lacks_body(length));
            }
        }
    }
    let body = body.unwrap_or_default();
    let mut request = Request {
        action_id: record.hex(ActionId)?,
        output_id: record.hex(OutputId)?,
        object_id: record.hex(ObjectId)?,
        body_size: body.len() as u64,
        extra: extra(record, &["ID", "Command", "ActionID", "OutputID", "ObjectID", "BodySize"])?,
        ..Request::new(id, &command)
    };
    if request.action_id.is_none() && matches!(&*command, "get" | "put") {
        return Err(record.unexpected(ActionId, "64 hex digits"));
    }
    if command == "put" {
        let hash = sha256(&body);
        for (field, claimed) in [(OutputId, &request.output_id), (ObjectId, &request.object_id)] {
            if claimed.as_ref().is_some_and(|claimed| *claimed != hash) {
                let hash = const_hex::encode(hash);
                let expected = format_args!("the body's SHA-256, {hash}: leave it out to get that");
                return Err(record.unexpected(field, expected));
            }
        }
        if request.claimed_output().is_none() {
            request.output_id = Some(hash.into());
        }
    }
    request.write(out, &body[..]).map_err(|error| record.refuse_all(error))
}

fn append_response(record: &Object<'_>, id: i64, out: &mut Vec<u8>) -> Result<()> {
    const OWN: u64 = {
        use Field::*;
        Field::bits(&[Error, KnownCommands, Miss, Size, Time, DiskPath])
    };
    record.allow_only(EITHER | OWN, "a cacheprog response")?;
    let text = |field| Ok::<_, Box<_>>(record.text(field)?.map(String::from));
    let time = text(Field::Time)?;
    if time.as_ref().is_some_and(|time| !cacheprog::is_time(time)) {
        return Err(record.unexpected(Field::Time, "RFC 3339, such as 2026-03-01T02:15:00Z"));
    }
    let defined =
        ["ID", "Command", "Err", "KnownCommands", "Miss", "OutputID", "Size", "Time", "DiskPath"];
    let response = Response {
        id,
        err: text(Field::Error)?,
        known_commands: record.parsed(Field::KnownCommands, "an array of strings")?,
        miss: record.boolean(Field::Miss)?,
        output_id: record.hex(Field::OutputId)?,
        size: record.integer(Field::Size, i64::MIN..=i64::MAX)?,
        time,
        disk_path: text(Field::DiskPath)?,
        extra: extra(record, &defined)?,
    };
    out.extend_from_slice(&response.encode());
    Ok(())
}

/// Go would take an extra field with a `defined` name for the real one, unless it is null.
fn extra(record: &Object<'_>, defined: &[&str]) -> Result<Vec<(String, String)>> {
    let fields = record.parsed::<cacheprog::Fields<'_>>(Field::Extra, "an object")?;
    let fields = fields.map(cacheprog::Fields::into_extra).unwrap_or_default();
    let is_defined = |name: &str| defined.iter().any(|known| known.eq_ignore_ascii_case(name));
    match fields.iter().find(|(name, value)| is_defined(name) && value != RawValue::NULL.get()) {
        Some((name, _)) => {
            let name = quoted(name.as_bytes());
            Err(record
                .refuse(Field::Extra, format_args!("holds {name}, which the protocol defines")))
        }
        None => Ok(fields),
    }
}
