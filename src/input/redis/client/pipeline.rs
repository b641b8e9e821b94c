//! Commands on their way to Redis, and their replies.

use std::ops::Range;

use crate::codec::resp::{push_header, push_word};

pub(super) const SLOTS: usize = 16384;

/// A server's answer to one command.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Reply {
    Nil,
    Integer(i64),
    /// A bulk string, or a status such as `OK`.
    Bytes(Vec<u8>),
    Array(Vec<Reply>),
    /// The refusal's text, which starts with its code: `WRONGTYPE ...`.
    Error(String),
}

impl Reply {
    pub fn as_bytes(&self) -> Option<&[u8]> {
        if let Self::Bytes(bytes) = self { Some(bytes) } else { None }
    }

    pub fn into_bytes(self) -> Option<Vec<u8>> {
        if let Self::Bytes(bytes) = self { Some(bytes) } else { None }
    }

    pub fn as_integer(&self) -> Option<i64> {
        if let Self::Integer(number) = self { Some(*number) } else { None }
    }

    /// The elements, or none for what is no array.
    pub fn into_array(self) -> Vec<Reply> {
        if let Self::Array(elements) = self { elements } else { Vec::new() }
    }

    /// The next cursor and the elements of a `SCAN` reply. The cursor `0` ends the scan.
    pub fn into_page(self) -> (Vec<u8>, Vec<Vec<u8>>) {
        let mut parts = self.into_array().into_iter();
        let cursor = parts.next().and_then(Self::into_bytes).unwrap_or(b"0".into());
        let elements = parts.next().map(Self::into_array).unwrap_or_default();
        (cursor, elements.into_iter().filter_map(Self::into_bytes).collect())
    }
}

impl From<redis::Value> for Reply {
    fn from(value: redis::Value) -> Self {
        use redis::Value;
        match value {
            Value::Int(number) => Self::Integer(number),
            Value::BulkString(bytes) => Self::Bytes(bytes),
            Value::SimpleString(text) => Self::Bytes(text.into()),
            Value::Okay => Self::Bytes(b"OK".into()),
            Value::Array(elements) => Self::Array(elements.into_iter().map(Self::from).collect()),
            Value::ServerError(error) => {
                Self::Error(format!("{} {}", error.code(), error.details().unwrap_or_default()))
            }
            _ => Self::Nil,
        }
    }
}

/// Commands that are sent together.
#[derive(Default)]
pub(crate) struct Pipeline {
    encoded: Vec<u8>,
    commands: Vec<Command>,
}

pub(super) struct Command {
    pub slot: Option<u16>,
    /// For a script, `EVALSHA` and the hash are left out: the server tells the hash.
    pub script: Option<&'static str>,
    count: usize,
    arguments: Range<usize>,
}

impl Pipeline {
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a command. In a Cluster it goes to the owner of its first argument, the key.
    pub fn command(&mut self, words: &[&[u8]]) -> &mut Self {
        self.push(words.get(1).copied(), None, &[words])
    }

    /// Adds a call of a Lua script, which is loaded where needed. Its keys must share a slot.
    pub fn script(&mut self, lua: &'static str, keys: &[&[u8]], arguments: &[&[u8]]) -> &mut Self {
        let mut digits = itoa::Buffer::new();
        let count = [digits.format(keys.len()).as_bytes()];
        self.push(keys.first().copied(), Some(lua), &[&count, keys, arguments])
    }

    pub fn is_empty(&self) -> bool {
        self.commands.is_empty()
    }

    pub fn clear(&mut self) {
        self.encoded.clear();
        self.commands.clear();
    }

    fn push(
        &mut self,
        key: Option<&[u8]>,
        script: Option<&'static str>,
        parts: &[&[&[u8]]],
    ) -> &mut Self {
        let start = self.encoded.len();
        parts.iter().copied().flatten().for_each(|word| push_word(&mut self.encoded, word));
        self.commands.push(Command {
            slot: key.map(slot),
            script,
            count: parts.iter().map(|part| part.len()).sum(),
            arguments: start..self.encoded.len(),
        });
        self
    }

    pub(super) fn commands(&self) -> &[Command] {
        &self.commands
    }

    /// Appends `command` as RESP, with `prefix` before its own words.
    pub(super) fn encode(&self, out: &mut Vec<u8>, prefix: &[&[u8]], command: &Command) {
        push_header(out, b'*', prefix.len() + command.count);
        prefix.iter().for_each(|word| push_word(out, word));
        out.extend_from_slice(&self.encoded[command.arguments.clone()]);
    }
}

/// The Cluster slot of a key: that of its first `{tag}` if this is not empty, else its own.
pub(crate) fn slot(key: &[u8]) -> u16 {
    let tag = memchr::memchr(b'{', key).and_then(|open| {
        let rest = &key[open + 1..];
        Some(&rest[..memchr::memchr(b'}', rest)?]).filter(|tag| !tag.is_empty())
    });
    crc16::State::<crc16::XMODEM>::calculate(tag.unwrap_or(key)) % SLOTS as u16
}

#[cfg(test)]
mod tests {
    use super::slot;

    #[test]
    fn slots_are_those_of_redis() {
        assert_eq!(slot(b"123456789"), 0x31c3);
        assert_eq!(slot(b"a{user}b{c}"), slot(b"user"));
        assert_ne!(slot(b"a{}{user}"), slot(b"user"));
    }
}
