//! Tells Redis traffic by its content.

use crate::codec::casc;
use crate::codec::resp::{self, RespError};

pub(crate) const USUAL_PORTS: [u16; 2] = [6379, 6380];
/// The longest start of a command or a reply that must be seen whole.
pub(crate) const LONGEST_SIGN: usize = 64;

/// What clients and primaries send most. No reply is likely to start with one of these.
const COMMON_COMMANDS: &str = "GET MGET SET MSET SETEX PSETEX SETNX GETEX GETDEL DEL UNLINK EXISTS \
    INCR INCRBY DECR APPEND RENAME RESTORE EXPIRE PEXPIRE EXPIREAT PEXPIREAT PERSIST TTL PTTL SCAN \
    KEYS EVAL EVALSHA FCALL MULTI EXEC WATCH SELECT FLUSHDB FLUSHALL SWAPDB PING ECHO HELLO AUTH \
    CLIENT INFO CONFIG COMMAND CLUSTER DBSIZE PUBLISH HSET HGET HGETALL LPUSH RPUSH SADD ZADD XADD \
    REPLCONF PSYNC SYNC MONITOR QUIT";

/// What is known of the side that has sent some bytes.
#[derive(Clone, Copy)]
pub(crate) struct Sender {
    pub is_client: bool,
    pub is_certain: bool,
}

pub(crate) fn is_common(name: &[u8]) -> bool {
    COMMON_COMMANDS.split(' ').any(|known| known.as_bytes().eq_ignore_ascii_case(name))
}

/// A reply that lists words looks just like a command, so it matters who sent it.
pub(crate) fn starts_commands(bytes: &[u8], sender: Sender) -> bool {
    let has_common_name = || {
        let name = bytes.split(|&byte| byte == b'\n').nth(2);
        name.is_some_and(|name| is_common(name.trim_ascii_end()))
    };
    resp::starts_command(bytes)
        && if sender.is_certain { sender.is_client } else { has_common_name() }
}

/// Looks for a command, or a reply that holds a frame. Returns whether it found a command.
pub(crate) fn search(bytes: &[u8], sender: Sender) -> Option<bool> {
    if memchr::memchr_iter(b'*', bytes).any(|at| starts_commands(&bytes[at..], sender)) {
        return Some(true);
    }
    let follows_length = |magic: usize| {
        let Some(digits) = bytes[..magic].strip_suffix(b"\r\n") else { return false };
        let count = digits.iter().rev().take(10).take_while(|byte| byte.is_ascii_digit()).count();
        count > 0 && digits[..digits.len() - count].ends_with(b"$")
    };
    (!sender.is_client && memchr::memmem::find_iter(bytes, casc::MAGIC).any(follows_length))
        .then_some(false)
}

/// Whether `bytes` start like a command that was typed as a line of text.
pub(crate) fn starts_inline(bytes: &[u8]) -> bool {
    let head = bytes[..bytes.len().min(LONGEST_SIGN)].trim_ascii_start();
    head.split(u8::is_ascii_whitespace).next().is_some_and(is_common)
}

/// HTTP and memcached have a `GET` too, but do not answer in RESP.
pub(crate) fn is_inline_exchange(asked: &[u8], answered: &[u8]) -> bool {
    starts_inline(asked)
        && match resp::parse_reply(answered) {
            Ok(_) => true,
            Err(RespError::Incomplete(_)) => answered.contains(&b'\n'),
            Err(RespError::Invalid { .. }) => false,
        }
}
