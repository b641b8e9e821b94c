//! Commands on their way to Redis.

use std::ops::Range;

use crate::codec::resp::{push_header, push_word};

pub(super) const SLOTS: usize = 16384;

/// Commands that are sent together.
#[derive(Default)]
pub(crate) struct Pipeline {
    encoded: Vec<u8>,
    commands: Vec<QueuedCommand>,
}

pub(super) struct QueuedCommand {
    /// Where its key is among the encoded bytes.
    key: Option<Range<usize>>,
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
        self.push(None, &[words], 2)
    }

    /// Like [`Self::command`], for one whose name has two words, such as `MEMORY USAGE`.
    pub fn subcommand(&mut self, words: &[&[u8]]) -> &mut Self {
        self.push(None, &[words], 3)
    }

    /// Adds a call of a Lua script, which is loaded where needed. Its keys must share a slot.
    pub fn script(&mut self, lua: &'static str, keys: &[&[u8]], arguments: &[&[u8]]) -> &mut Self {
        let mut digits = itoa::Buffer::new();
        let count = [digits.format(keys.len()).as_bytes()];
        self.push(Some(lua), &[&count, keys, arguments], 2)
    }

    pub fn is_empty(&self) -> bool {
        self.commands.is_empty()
    }

    pub fn clear(&mut self) {
        self.encoded.clear();
        self.commands.clear();
    }

    /// `key_word` counts from 1. The key follows a command's name, or a script's number of keys.
    fn push(
        &mut self,
        script: Option<&'static str>,
        parts: &[&[&[u8]]],
        key_word: usize,
    ) -> &mut Self {
        let (start, mut count, mut key) = (self.encoded.len(), 0, None);
        for word in parts.iter().copied().flatten() {
            push_word(&mut self.encoded, word);
            count += 1;
            if count == key_word {
                let end = self.encoded.len() - b"\r\n".len();
                key = Some(end - word.len()..end);
            }
        }
        self.commands.push(QueuedCommand {
            key,
            script,
            count,
            arguments: start..self.encoded.len(),
        });
        self
    }

    pub(super) fn slot_of(&self, command: &QueuedCommand) -> Option<u16> {
        command.key.clone().map(|key| slot(&self.encoded[key]))
    }

    pub(super) fn commands(&self) -> &[QueuedCommand] {
        &self.commands
    }

    /// Appends `command` as RESP, with `prefix` before its own words.
    pub(super) fn encode(&self, out: &mut Vec<u8>, prefix: &[&[u8]], command: &QueuedCommand) {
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
