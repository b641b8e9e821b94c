//! Where the messages of Redis and LoomCache start and end, for bytes whose direction is unknown.

use crate::codec::Format;
use crate::codec::loom::{self, Header};
use crate::codec::resp::{self, RespError};
use crate::input::text::reader::run_length;
use crate::input::text::records::{self, Start};

/// How much of an input is looked at to tell Redis traffic from a log.
const SAMPLE: usize = 256 * 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CacheProtocol {
    Redis,
    Loom,
}

/// What stands at the start of some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MessageExtent {
    /// A message of this length.
    Whole(usize),
    /// The start of a message that is at least this long.
    Cut(usize),
    NoMessage,
}

impl CacheProtocol {
    pub const ALL: [Self; 2] = [Self::Redis, Self::Loom];

    /// The protocol whose message starts `bytes`, if the middle of a value would hardly look so.
    pub fn starting(bytes: &[u8]) -> Option<Self> {
        if records::start(bytes) == Start::Of(Format::Loom) {
            return Some(Self::Loom);
        }
        let is_redis = match (bytes, Self::Redis.measure(bytes)) {
            (_, MessageExtent::NoMessage) => false,
            ([b'*' | b'$' | b'%' | b'~' | b'>', rest @ ..], MessageExtent::Cut(_)) => {
                let digits = run_length(rest, u8::is_ascii_digit);
                digits > 0 && rest[digits..].starts_with(b"\r\n")
            }
            (_, MessageExtent::Cut(_)) => false,
            // The end of any value that has one of these characters first would pass for a line.
            ([b'+' | b'-', first, ..], MessageExtent::Whole(length)) => {
                first.is_ascii_uppercase() && bytes[..length].is_ascii()
            }
            ([marker, ..], _) => !b",(#".contains(marker),
            ([], _) => false,
        };
        is_redis.then_some(Self::Redis)
    }

    pub fn measure(self, bytes: &[u8]) -> MessageExtent {
        match self {
            Self::Redis => match resp::parse_reply(bytes) {
                Ok((_, length)) => MessageExtent::Whole(length),
                Err(RespError::Incomplete(needed)) => MessageExtent::Cut(needed),
                Err(RespError::Invalid { .. }) => MessageExtent::NoMessage,
            },
            Self::Loom if bytes.first().is_some_and(|&first| first != loom::MAGIC) => {
                MessageExtent::NoMessage
            }
            Self::Loom if bytes.len() < loom::HEADER => MessageExtent::Cut(loom::HEADER),
            Self::Loom => match Header::decode(bytes).map(|h| loom::HEADER + h.body_length) {
                Ok(length) if length <= bytes.len() => MessageExtent::Whole(length),
                Ok(length) => MessageExtent::Cut(length),
                Err(_) => MessageExtent::NoMessage,
            },
        }
    }

    /// The whole messages at the start of `bytes`.
    pub fn messages(self, mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
        std::iter::from_fn(move || match self.measure(bytes) {
            MessageExtent::Whole(length) => bytes.split_off(..length),
            _ => None,
        })
    }

    /// The length of those, and what follows them. Nothing at all is the start of a message too.
    pub fn whole_messages(self, bytes: &[u8]) -> (usize, MessageExtent) {
        let length = self.messages(bytes).map(<[u8]>::len).sum();
        (length, self.measure(&bytes[length..]))
    }
}

/// The name of the command that `bytes` start with.
pub(crate) fn command_name(bytes: &[u8]) -> Option<&[u8]> {
    let mut lines = resp::starts_command(bytes).then(|| bytes.split(|&byte| byte == b'\n'))?;
    lines.nth(2).map(<[u8]>::trim_ascii_end)
}

/// Whether `bytes` start with a command that clients send, and that Redis never writes to its log.
pub(super) fn is_never_logged(bytes: &[u8]) -> bool {
    let names: [&[u8]; 7] = [b"GET", b"MGET", b"EVALSHA", b"HELLO", b"AUTH", b"CLIENT", b"PING"];
    command_name(bytes).is_some_and(|name| names.iter().any(|n| n.eq_ignore_ascii_case(name)))
}

/// Whether an input holds Redis's replies, alone or between their commands. A damaged log has
/// strings outside its commands too, but no `+OK`, and nothing that only a client sends.
pub(crate) fn is_redis_exchange(head: &[u8]) -> bool {
    let head = &head[..head.len().min(SAMPLE)];
    let (mut has_command, mut has_reply, mut has_string, mut is_traffic) = Default::default();
    for message in CacheProtocol::Redis.messages(head) {
        let is_command = resp::starts_command(message);
        if !is_command && CacheProtocol::starting(message).is_none() {
            return false;
        }
        has_command |= is_command;
        has_reply |= !is_command;
        has_string |= matches!(message[0], b'$' | b'*');
        is_traffic |= matches!(message[0], b'+' | b'-') || is_never_logged(message);
        if has_command && has_reply && is_traffic {
            return true;
        }
    }
    let is_all_replies = || {
        let (length, rest) = CacheProtocol::Redis.whole_messages(head);
        rest != MessageExtent::NoMessage && !resp::starts_command(&head[length..])
    };
    has_string && !has_command && is_all_replies()
}
