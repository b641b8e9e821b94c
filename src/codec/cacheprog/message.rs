//! The JSON objects of the protocol.

use std::io::{self, Read, Write};

use serde::Deserialize;
use serde::de::{MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::codec::escape::excerpt;
use crate::codec::json::{self, Object};
use crate::codec::{base64, sha256};

/// The longest JSON object that is read. Real ones have some 200 bytes.
pub(crate) const MAX_OBJECT: usize = 1 << 20;

/// A request or a response.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    /// From the go command: an object with a `Command`.
    Request(Request),
    /// From the cache program.
    Response(Response),
}

/// A request, without its body.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// Unique within one run of go.
    pub id: i64,
    /// `get`, `put`, `close`, or a later addition.
    pub command: String,
    /// The cache key.
    pub action_id: Option<Vec<u8>>,
    /// The SHA-256 of a put's body.
    pub output_id: Option<Vec<u8>>,
    /// Go 1.23's spelling of `output_id`.
    pub object_id: Option<Vec<u8>>,
    /// The length of the body. None follows if it is 0.
    pub body_size: u64,
    /// Fields that the protocol does not define, each with its JSON text.
    pub extra: Vec<(String, String)>,
}

/// A response. A field is `None` if it was not sent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Response {
    /// The request's ID, or 0 for the handshake.
    pub id: i64,
    /// Why the request failed.
    pub err: Option<String>,
    /// In the handshake, the commands that the program takes.
    pub known_commands: Option<Vec<String>>,
    /// Whether a get found nothing.
    pub miss: Option<bool>,
    /// The output that a get found.
    pub output_id: Option<Vec<u8>>,
    /// Its size.
    pub size: Option<i64>,
    /// When it was put, in RFC 3339.
    pub time: Option<String>,
    /// The absolute path of a file that holds it.
    pub disk_path: Option<String>,
    /// Fields that the protocol does not define, each with its JSON text.
    pub extra: Vec<(String, String)>,
}

impl Request {
    /// A request with nothing but its command, such as `close`.
    pub fn new(id: i64, command: &str) -> Self {
        Self { id, command: command.into(), ..Self::default() }
    }

    /// A get.
    pub fn get(id: i64, action_id: &[u8]) -> Self {
        Self { action_id: Some(action_id.into()), ..Self::new(id, "get") }
    }

    /// A put that describes `body`.
    pub fn put(id: i64, action_id: &[u8], body: &[u8]) -> Self {
        Self {
            action_id: Some(action_id.into()),
            output_id: Some(sha256(body).into()),
            body_size: body.len() as u64,
            ..Self::new(id, "put")
        }
    }

    /// The output ID, under either spelling.
    pub fn claimed_output(&self) -> Option<&[u8]> {
        self.output_id.as_deref().or(self.object_id.as_deref())
    }

    /// Writes the request as the go command does, and streams `body_size` bytes from `body`.
    ///
    /// # Errors
    ///
    /// If `writer` or `body` fails, or `body` is shorter than `body_size`. Part of the request may
    /// have been written by then.
    pub fn write(&self, writer: &mut impl Write, body: impl Read) -> io::Result<()> {
        let mut text = Vec::new();
        self.append_head(&mut text);
        if self.body_size == 0 {
            return writer.write_all(&text);
        }
        text.push(b'"');
        let mut body = body.take(self.body_size);
        let mut piece = Vec::new();
        while body.limit() > 0 {
            piece.clear();
            // A multiple of three, so that only the last piece is padded.
            let wanted = body.limit().min(48 * 1024);
            if ((&mut body).take(wanted).read_to_end(&mut piece)? as u64) < wanted {
                let problem = "the body is shorter than BodySize";
                return Err(io::Error::new(io::ErrorKind::UnexpectedEof, problem));
            }
            base64::append(&mut text, &piece);
            if body.limit() == 0 {
                text.extend_from_slice(b"\"\n");
            }
            writer.write_all(&text)?;
            text.clear();
        }
        Ok(())
    }

    fn append_head(&self, out: &mut Vec<u8>) {
        let mut object = Object::new(out);
        json::push_string(object.number("ID", self.id).field("Command"), &self.command);
        push_id(&mut object, "ActionID", &self.action_id);
        push_id(&mut object, "OutputID", &self.output_id);
        // Go 1.23 wrote ObjectID before BodySize. 1.24 writes it last, beside OutputID.
        let is_last = self.output_id.is_some();
        if !is_last {
            push_id(&mut object, "ObjectID", &self.object_id);
        }
        if self.body_size > 0 {
            object.number("BodySize", self.body_size);
        }
        if is_last {
            push_id(&mut object, "ObjectID", &self.object_id);
        }
        finish(object, &self.extra);
        out.push(b'\n');
    }
}

impl Response {
    /// A response with nothing but its ID.
    pub fn new(id: i64) -> Self {
        Self { id, ..Self::default() }
    }

    /// The error, unless it is empty, which go takes for none.
    pub(crate) fn error(&self) -> Option<&str> {
        self.err.as_deref().filter(|err| !err.is_empty())
    }

    /// The path, unless it is empty.
    pub(crate) fn path(&self) -> Option<&str> {
        self.disk_path.as_deref().filter(|path| !path.is_empty())
    }

    /// Whether go takes this answer to a get for a hit.
    pub fn is_hit(&self) -> bool {
        self.error().is_none() && self.miss != Some(true) && self.path().is_some()
    }

    /// The response as one JSON line.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(256);
        let mut object = Object::new(&mut out);
        object.number("ID", self.id);
        if let Some(err) = &self.err {
            json::push_string(object.field("Err"), err);
        }
        if let Some(commands) = &self.known_commands {
            object.array("KnownCommands", commands, |out, name| json::push_string(out, name));
        }
        if let Some(miss) = self.miss {
            object.boolean("Miss", miss);
        }
        push_id(&mut object, "OutputID", &self.output_id);
        if let Some(size) = self.size {
            object.number("Size", size);
        }
        for (name, text) in [("Time", &self.time), ("DiskPath", &self.disk_path)] {
            if let Some(text) = text {
                object.text(name, text);
            }
        }
        finish(object, &self.extra);
        out
    }
}

fn push_id(object: &mut Object<'_>, name: &str, id: &Option<Vec<u8>>) {
    if let Some(id) = id {
        json::push_base64(object.field(name), id);
    }
}

fn finish(mut object: Object<'_>, extra: &[(String, String)]) {
    for (name, value) in extra {
        json::push_compact(object.foreign_field(name), value);
    }
    object.end_line();
}

#[derive(Debug)]
pub(crate) enum ParseError {
    Incomplete,
    Invalid { offset: usize, message: String },
}

/// An object's fields, from which the known ones are taken one by one.
pub(crate) struct RawFields<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for RawFields<'de> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(RawFields(Vec::with_capacity(6)))
    }
}

impl<'de> Visitor<'de> for RawFields<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a JSON object")
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some(field) = map.next_entry()? {
            self.0.push(field);
        }
        Ok(self)
    }
}

impl<'a> RawFields<'a> {
    /// Go's reader ignores letter case, lets the last of a name win, and passes over a null.
    fn take<T: Deserialize<'a>>(
        &mut self,
        name: &str,
        expected: &str,
    ) -> Result<Option<T>, String> {
        let mut last = None;
        self.0.retain(|&(ref other, value)| {
            let is_match = other.eq_ignore_ascii_case(name) && value.get() != "null";
            last = if is_match { Some(value.get()) } else { last };
            !is_match
        });
        let refusal =
            |text: &str| format!("{name} is {}, expected {expected}", excerpt(text.as_bytes(), 40));
        last.map(|text| serde_json::from_str(text).map_err(|_| refusal(text))).transpose()
    }

    fn take_id(&mut self, name: &str) -> Result<Option<Vec<u8>>, String> {
        let decode = |text: String| {
            base64::decode(text.as_bytes()).ok_or_else(|| format!("{name} is not base64"))
        };
        self.take(name, "a base64 string")?.map(decode).transpose()
    }

    fn into_message(mut self) -> Result<Message, String> {
        let id = self.take("ID", "an integer")?.unwrap_or(0);
        let output_id = self.take_id("OutputID")?;
        if let Some(command) = self.take("Command", "a string")? {
            return Ok(Message::Request(Request {
                id,
                command,
                action_id: self.take_id("ActionID")?,
                output_id,
                object_id: self.take_id("ObjectID")?,
                body_size: self.take("BodySize", "an integer of 0 or more")?.unwrap_or(0),
                extra: self.into_extra(),
            }));
        }
        let time: Option<String> = self.take("Time", "a string")?;
        if let Some(time) = time.as_ref().filter(|time| !is_time(time)) {
            return Err(format!("Time is \"{}\", expected RFC 3339", excerpt(time.as_bytes(), 40)));
        }
        Ok(Message::Response(Response {
            id,
            err: self.take("Err", "a string")?,
            known_commands: self.take("KnownCommands", "an array of strings")?,
            miss: self.take("Miss", "true or false")?,
            output_id,
            size: self.take("Size", "an integer")?,
            time,
            disk_path: self.take("DiskPath", "a string")?,
            extra: self.into_extra(),
        }))
    }

    pub fn into_extra(self) -> Vec<(String, String)> {
        self.0.into_iter().map(|(name, value)| (name, value.get().to_owned())).collect()
    }
}

/// Whether go can read `text` as a time. It stops at the other spellings that ISO 8601 allows.
pub(crate) fn is_time(text: &str) -> bool {
    let fits = |text: &str, shape: &str| {
        let as_shape = |byte: u8| if byte.is_ascii_digit() { b'0' } else { byte };
        text.bytes().map(as_shape).eq(shape.bytes())
    };
    let Some((civil, rest)) = text.split_at_checked(19) else { return false };
    let fraction =
        rest.strip_prefix(['.', ',']).filter(|f| f.starts_with(|c: char| c.is_ascii_digit()));
    let zone = fraction.map_or(rest, |f| f.trim_start_matches(|c: char| c.is_ascii_digit()));
    fits(civil, "0000-00-00T00:00:00")
        && !civil.ends_with("60")
        && civil.parse::<jiff::civil::DateTime>().is_ok()
        && (zone == "Z" || fits(zone, "+00:00") || fits(zone, "-00:00"))
}

/// The parser calls a number invalid that is only cut, as in `{"ID":-`.
fn ends_inside_number(error: &serde_json::Error, text: &[u8]) -> bool {
    json::error_offset(error, text) + 1 == text.len()
        && matches!(text, [.., b'-' | b'+' | b'.' | b'e' | b'E'])
        && json::error_text(error) == "invalid number"
}

/// Parses the object at the start of `bytes`, and returns its length too.
pub(crate) fn parse(bytes: &[u8]) -> Result<(Message, usize), ParseError> {
    let invalid = |offset, message| ParseError::Invalid { offset, message };
    match bytes.first() {
        None => return Err(ParseError::Incomplete),
        Some(b'{') => {}
        Some(_) => {
            let line = bytes[..bytes.len().min(41)].split(|&byte| byte == b'\n').next();
            let found = excerpt(line.unwrap_or_default(), 40);
            return Err(invalid(0, format!("expected a JSON object, found `{found}`")));
        }
    }
    let bounded = &bytes[..bytes.len().min(MAX_OBJECT)];
    let mut objects = serde_json::Deserializer::from_slice(bounded).into_iter::<RawFields<'_>>();
    match objects.next() {
        Some(Ok(fields)) => {
            let message = fields.into_message().map_err(|message| invalid(0, message))?;
            Ok((message, objects.byte_offset()))
        }
        Some(Err(error)) if !error.is_eof() && !ends_inside_number(&error, bounded) => {
            let offset = json::error_offset(&error, bounded);
            Err(invalid(offset, format!("broken JSON: {}", json::error_text(&error))))
        }
        _ if bounded.len() == MAX_OBJECT => {
            Err(invalid(0, format!("a JSON object does not end within {MAX_OBJECT} bytes")))
        }
        _ => Err(ParseError::Incomplete),
    }
}

#[cfg(test)]
mod tests {
    use super::is_time;

    #[test]
    fn a_time_is_spelled_as_go_reads_it() {
        for rest in ["T02:15:00Z", "T02:15:00.1234567891-05:30", "T02:15:00,5+00:00"] {
            assert!(is_time(&format!("2026-03-01{rest}")), "{rest}");
        }
        for rest in
            [" 02:15:00Z", "t02:15:00z", "T02:15Z", "T02:15:00+0000", "T02:15:60Z", "T25:00:00Z"]
        {
            assert!(!is_time(&format!("2026-03-01{rest}")), "{rest}");
        }
    }
}
