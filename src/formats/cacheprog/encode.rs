//! Requests and responses of Go's cacheprog protocol from JSON records.

use serde::Deserialize;
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};

use super::Cacheprog;
use crate::codec::cacheprog::{self, Request, Response};
use crate::codec::escape::quoted;
use crate::pipeline::encoding::{
    BodyBytes, Encodable, EncodeContext, EncodedRecord, Field, RecordObject, Refusal, Result,
    Viewed,
};

#[derive(Deserialize)]
pub(crate) struct CacheprogFields<'a> {
    #[serde(borrow)]
    kind: Field<'a>,
    id: Field<'a>,
    output_id: Field<'a>,
    extra: Field<'a>,
    // A request.
    command: Field<'a>,
    action_id: Field<'a>,
    object_id: Field<'a>,
    body: Field<'a>,
    body_base64: Field<'a>,
    body_size: Field<'a>,
    body_length: Field<'a>,
    // What `decode` has read from a put's body. They are not on the wire.
    package: Field<'a>,
    go_version: Field<'a>,
    target: Field<'a>,
    // A response.
    err: Field<'a>,
    known_commands: Field<'a>,
    miss: Field<'a>,
    size: Field<'a>,
    time: Field<'a>,
    disk_path: Field<'a>,
    // An entry of Go's own cache.
    output_kind: Field<'a>,
    used_at: Field<'a>,
}

type CacheprogRecord<'a> = RecordObject<'a, CacheprogFields<'a>>;

impl Encodable for Cacheprog {
    type Fields<'a> = CacheprogFields<'a>;
    const BODY_FIELDS: &[&str] = &["body"];

    fn encode<'a>(
        record: &CacheprogRecord<'a>,
        context: &EncodeContext<'a>,
        out: &mut EncodedRecord,
    ) -> Result<()> {
        let RecordObject { own, common } = record;
        Field::forbid(
            &[own.output_kind, own.used_at],
            "the protocol: an entry of a Go cache directory is no wire record",
        )?;
        Field::forbid(&[common.key, common.key_base64], "a cacheprog record")?;
        let is_request = own.kind.choice(&[("request", true), ("response", false)])?;
        let id =
            own.id.integer(i64::MIN..=i64::MAX)?.ok_or_else(|| missing("id", "a whole number"))?;
        if is_request.unwrap_or(own.command.is_given()) {
            push_request(record, id, context, out)
        } else {
            push_response(record, id, out)
        }
    }
}

fn missing(name: &str, expected: &str) -> Box<Refusal> {
    Refusal::of_record(format_args!("`{name}` is missing, expected {expected}"))
}

fn push_request<'a>(
    record: &CacheprogRecord<'a>,
    id: i64,
    context: &EncodeContext<'a>,
    out: &mut EncodedRecord,
) -> Result<()> {
    let RecordObject { own, common } = record;
    let of_response = [own.err, own.known_commands, own.miss, own.size, own.time, own.disk_path];
    Field::forbid(&of_response, "a cacheprog request")?;
    let command = own.command.text()?.ok_or_else(|| missing("command", "a string"))?;
    let viewed = Viewed { context, common, name: "body", namespace: None, own_codecs: &[] };
    let body = viewed.resolve(context.body(own.body, own.body_base64)?)?;
    for length in [own.body_length, own.body_size] {
        if body.is_none() && length.integer(0..=u64::MAX)?.is_some_and(|length| length > 0) {
            return Err(length.lacks_body());
        }
    }
    let mut body = body.unwrap_or_default();
    let mut request = Request {
        action_id: own.action_id.hex()?,
        output_id: own.output_id.hex()?,
        object_id: own.object_id.hex()?,
        extra: extra(
            own.extra,
            &["ID", "Command", "ActionID", "OutputID", "ObjectID", "BodySize"],
        )?,
        ..Request::new(id, &command)
    };
    if request.action_id.is_none() && matches!(&*command, "get" | "put") {
        return Err(missing("action_id", "64 hex digits"));
    }
    if command == "put" {
        // The claimed hash is checked before `--set`, so that an edit cannot hide damage.
        let mut hash = sha256(&body)?;
        for (field, claimed) in
            [(own.output_id, &request.output_id), (own.object_id, &request.object_id)]
        {
            if claimed.as_ref().is_some_and(|claimed| *claimed != hash) {
                let hash = const_hex::encode(hash);
                return Err(field.unexpected(format_args!(
                    "the body's SHA-256, {hash}: leave it out to get that"
                )));
            }
        }
        if !context.settings.changes.is_empty() && body.size() > 0 {
            body = viewed.edit(body)?;
            hash = sha256(&body)?;
        }
        if request.output_id.is_some() || request.object_id.is_none() {
            request.output_id = Some(hash.clone());
        }
        request.object_id = request.object_id.and(Some(hash));
    }
    request.body_size = body.size() as u64;
    Ok(request.write(out, body.reader())?)
}

fn sha256(body: &BodyBytes<'_>) -> Result<Vec<u8>> {
    let mut hasher = Sha256::new();
    body.for_each_piece(|piece| {
        hasher.update(piece);
        Ok(())
    })?;
    Ok(hasher.finalize().to_vec())
}

fn push_response(record: &CacheprogRecord<'_>, id: i64, out: &mut EncodedRecord) -> Result<()> {
    let RecordObject { own, common } = record;
    let body = own.body.or(own.body_base64).or(own.body_size).or(own.body_length);
    let of_body = own.package.or(own.go_version).or(own.target).or(common.any_view());
    Field::forbid(
        &[own.command, own.action_id, own.object_id, body, of_body],
        "a cacheprog response",
    )?;
    let time = own.time.text()?;
    if time.as_ref().is_some_and(|time| !cacheprog::is_time(time)) {
        return Err(own.time.unexpected("RFC 3339, such as 2026-03-01T02:15:00Z"));
    }
    let defined =
        ["ID", "Command", "Err", "KnownCommands", "Miss", "OutputID", "Size", "Time", "DiskPath"];
    let response = Response {
        id,
        err: own.err.text()?,
        known_commands: own.known_commands.parsed("an array of strings")?,
        miss: own.miss.boolean()?,
        output_id: own.output_id.hex()?,
        size: own.size.integer(i64::MIN..=i64::MAX)?,
        time,
        disk_path: own.disk_path.text()?,
        extra: extra(own.extra, &defined)?,
    };
    out.bytes.extend_from_slice(&response.encode());
    Ok(())
}

/// Go would take an extra field with a `defined` name for the real one, unless it is null.
fn extra(field: Field<'_>, defined: &[&str]) -> Result<Vec<(String, String)>> {
    let fields = field.parsed::<cacheprog::RawFields<'_>>("an object")?;
    let fields = fields.map(cacheprog::RawFields::into_extra).unwrap_or_default();
    let is_defined = |name: &str| defined.iter().any(|known| known.eq_ignore_ascii_case(name));
    match fields.iter().find(|(name, value)| is_defined(name) && value != RawValue::NULL.get()) {
        Some((name, _)) => {
            let name = quoted(name.as_bytes());
            Err(field.refuse(format_args!("holds {name}, which the protocol defines")))
        }
        None => Ok(fields),
    }
}
