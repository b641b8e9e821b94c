//! What a command means for its connection, and what its reply must look like.

use super::message::RedisMessage;
use crate::codec::keys::{Role, StorageKey};
use crate::codec::parse_ascii;
use crate::codec::resp::Reply;
use crate::input::redis::change::upper_name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CommandKind {
    Plain,
    /// `GET` or `MGET`, which change nothing.
    Read,
    /// A line with no word, which Redis ignores.
    Empty,
    Hello,
    Select(Option<u32>),
    Reset,
    Multi,
    Exec,
    Discard,
    Quit,
    /// It subscribes or unsubscribes, and is confirmed once for each channel.
    Subscription,
    /// `CLIENT REPLY`.
    RepliesOn,
    RepliesOff,
    SkipReply,
    /// The client is a replica, and asks for the data.
    Sync,
    /// A replica says how far it has come.
    Acknowledgment,
    /// Stands for the commands, any number of them, that the capture lacks here.
    Lost,
}

/// The replies that a command can get, besides an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ReplyShape {
    Any,
    Status,
    Integer,
    Value,
    Values(usize),
    List,
}

/// A command that waits for its reply.
pub(super) struct Sent {
    pub message: RedisMessage<'static>,
    pub kind: CommandKind,
    pub shape: ReplyShape,
    /// Whether no reply will come.
    pub is_silent: bool,
    /// Its frames are shown once its database is known.
    pub is_shown: bool,
}

impl Sent {
    pub fn lost(time: Option<i64>) -> Self {
        let message = RedisMessage {
            bytes: Vec::new().into(),
            offset: 0,
            inline_length: None,
            time,
            packet: None,
            holes: Vec::new(),
        };
        Self {
            message,
            kind: CommandKind::Lost,
            shape: ReplyShape::Any,
            is_silent: true,
            is_shown: true,
        }
    }
}

impl CommandKind {
    #[inline]
    pub fn may_change_database(self) -> bool {
        matches!(self, Self::Select(_) | Self::Reset | Self::Lost)
    }
}

#[inline]
pub(super) fn classify(words: &[&[u8]]) -> (CommandKind, ReplyShape) {
    let Some((name, arguments)) = words.split_first() else {
        return (CommandKind::Empty, ReplyShape::Any);
    };
    let is = |word: &[u8], known: &str| word.eq_ignore_ascii_case(known.as_bytes());
    let kind = match (upper_name(name, &mut [0; 20]), arguments) {
        (b"GET", _) => return (CommandKind::Read, ReplyShape::Value),
        (b"GETEX" | b"GETDEL" | b"GETSET", _) => {
            return (CommandKind::Plain, ReplyShape::Value);
        }
        (b"MGET", keys) => return (CommandKind::Read, ReplyShape::Values(keys.len())),
        (b"SET", [_, _, options @ ..]) if options.iter().any(|word| is(word, "GET")) => {
            return (CommandKind::Plain, ReplyShape::Value);
        }
        (b"SET" | b"SETEX" | b"PSETEX" | b"MSET" | b"AUTH" | b"WATCH", _) => {
            return (CommandKind::Plain, ReplyShape::Status);
        }
        (
            b"DEL" | b"UNLINK" | b"EXISTS" | b"INCR" | b"INCRBY" | b"DECR" | b"SETNX" | b"PUBLISH",
            _,
        )
        | (b"EXPIRE" | b"PEXPIRE" | b"PEXPIREAT" | b"PERSIST" | b"TTL" | b"PTTL", _) => {
            return (CommandKind::Plain, ReplyShape::Integer);
        }
        (b"SELECT", [db]) => return (CommandKind::Select(parse_ascii(db)), ReplyShape::Status),
        (b"MULTI", []) => return (CommandKind::Multi, ReplyShape::Status),
        (b"EXEC", []) => return (CommandKind::Exec, ReplyShape::List),
        (b"DISCARD", []) => CommandKind::Discard,
        (b"HELLO", _) => CommandKind::Hello,
        (b"RESET", []) => CommandKind::Reset,
        (b"QUIT", _) => CommandKind::Quit,
        (
            b"SUBSCRIBE" | b"PSUBSCRIBE" | b"SSUBSCRIBE" | b"UNSUBSCRIBE" | b"PUNSUBSCRIBE"
            | b"SUNSUBSCRIBE",
            _,
        ) => CommandKind::Subscription,
        (b"CLIENT", [what, mode]) if is(what, "REPLY") => match upper_name(mode, &mut [0; 20]) {
            b"ON" => CommandKind::RepliesOn,
            b"OFF" => CommandKind::RepliesOff,
            b"SKIP" => CommandKind::SkipReply,
            _ => CommandKind::Plain,
        },
        (b"PSYNC" | b"SYNC", _) => CommandKind::Sync,
        (b"REPLCONF", [what, ..]) if is(what, "ACK") => CommandKind::Acknowledgment,
        _ => CommandKind::Plain,
    };
    (kind, ReplyShape::Any)
}

#[inline]
pub(super) fn is_queued(reply: &Reply, bytes: &[u8]) -> bool {
    matches!(reply, Reply::Status(text) if &bytes[text.clone()] == b"QUEUED")
}

impl ReplyShape {
    /// `bytes` are those of the reply.
    #[inline]
    pub fn fits(self, reply: &Reply, bytes: &[u8]) -> bool {
        match (self, reply) {
            (Self::Values(count), Reply::Array(values)) => values.len() == count,
            (Self::Any, _)
            | (_, Reply::Error)
            | (Self::Status, Reply::Status(_) | Reply::Nil)
            | (Self::Integer, Reply::Integer(_))
            | (Self::Value, Reply::Bulk(_) | Reply::Nil)
            | (Self::List, Reply::Array(_) | Reply::Nil) => true,
            _ => is_queued(reply, bytes),
        }
    }

    /// Whether the reply must be some other command's. A proxy may give a status for a number.
    #[inline]
    pub fn rules_out(self, reply: &Reply, bytes: &[u8]) -> bool {
        let has_no_value = matches!(self, Self::Status | Self::Integer)
            && !matches!(reply, Reply::Bulk(_) | Reply::Array(_));
        !has_no_value && !self.fits(reply, bytes)
    }
}

/// The commands on hashes, lists, sets and streams whose values all belong to their first key.
const ON_ONE_KEY: &str = "GETRANGE SUBSTR HSET HMSET HSETNX HSETEX HGET HMGET HGETALL HGETDEL HGETEX \
    HVALS HSCAN LPUSH RPUSH LPUSHX RPUSHX LSET LINSERT LINDEX LRANGE LPOP RPOP SADD SMEMBERS SPOP \
    SSCAN ZADD ZRANGE ZREVRANGE ZRANGEBYSCORE ZSCAN XADD XRANGE XREVRANGE";

fn is_entry_key(key: &[u8]) -> bool {
    StorageKey::parse(key).is_some_and(|key| key.role != Role::Version)
}

/// The key that a frame among the arguments or in the reply belongs to, if only one can be meant.
pub(super) fn only_key<'a>(words: &[&'a [u8]]) -> Option<&'a [u8]> {
    let mut buffer = [0; 20];
    let name = upper_name(words.first()?, &mut buffer);
    if !name.starts_with(b"EVAL") && !name.starts_with(b"FCALL") {
        return words
            .get(1)
            .copied()
            .filter(|_| ON_ONE_KEY.split(' ').any(|known| known.as_bytes() == name));
    }
    let keys = words.get(3..)?.get(..parse_ascii(words[2])?)?;
    let mut entries = keys.iter().filter(|key| is_entry_key(key));
    match (keys, entries.next(), entries.next()) {
        ([key], ..) | (_, Some(key), None) => Some(key),
        _ => None,
    }
}
