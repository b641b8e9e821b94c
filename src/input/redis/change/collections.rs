//! The commands that write no string. What matters of them is which keys they create or empty.

use super::action::{Emit, KeyAction};
use super::command::{has_option, option_value};

/// `None` for a command that is not known.
pub(super) fn effects<'a>(name: &[u8], arguments: &[&'a [u8]], emit: Emit<'_, 'a>) -> Option<()> {
    // The result of a `STORE` replaces whatever was there, and an empty one deletes the key.
    let mut store = |key| {
        [KeyAction::SetOther, KeyAction::Expire(None), KeyAction::Shrink]
            .map(|action| emit(key, action))
    };
    match (name, arguments) {
        (
            b"SINTERSTORE" | b"SUNIONSTORE" | b"SDIFFSTORE" | b"ZINTERSTORE" | b"ZUNIONSTORE"
            | b"ZDIFFSTORE" | b"ZRANGESTORE" | b"GEOSEARCHSTORE",
            &[key, ..],
        ) => _ = store(key),
        (b"SORT" | b"GEORADIUS" | b"GEORADIUSBYMEMBER", [_, options @ ..]) => {
            option_value(options, "STORE").or(option_value(options, "STOREDIST")).map(store);
        }
        (
            b"HSET" | b"HMSET" | b"HSETNX" | b"HSETEX" | b"HINCRBY" | b"HINCRBYFLOAT" | b"LPUSH"
            | b"RPUSH" | b"SADD" | b"ZADD" | b"ZINCRBY" | b"XADD" | b"GEOADD",
            &[key, ..],
        ) => emit(key, KeyAction::SetOther),
        (b"XGROUP", &[_, key, ref options @ ..]) if has_option(options, "MKSTREAM") => {
            emit(key, KeyAction::SetOther);
        }
        (b"LMOVE" | b"BLMOVE" | b"RPOPLPUSH" | b"BRPOPLPUSH" | b"SMOVE", &[from, to, ..]) => {
            emit(from, KeyAction::Shrink);
            emit(to, KeyAction::SetOther);
        }
        (
            b"HDEL" | b"HGETDEL" | b"HGETEX" | b"HEXPIRE" | b"HEXPIREAT" | b"HPEXPIRE"
            | b"HPEXPIREAT" | b"LPOP" | b"RPOP" | b"LREM" | b"LTRIM" | b"SREM" | b"SPOP" | b"ZREM"
            | b"ZPOPMIN" | b"ZPOPMAX" | b"ZREMRANGEBYSCORE" | b"ZREMRANGEBYRANK"
            | b"ZREMRANGEBYLEX",
            &[key, ..],
        ) => emit(key, KeyAction::Shrink),
        // These pop from one of several keys. Their other arguments are numbers and directions.
        (
            b"LMPOP" | b"ZMPOP" | b"BLMPOP" | b"BZMPOP" | b"BLPOP" | b"BRPOP" | b"BZPOPMIN"
            | b"BZPOPMAX",
            words,
        ) => words.iter().for_each(|word| emit(word, KeyAction::Shrink)),
        _ if leaves_keys_as_they_are(name) => {}
        _ => return None,
    }
    Some(())
}

/// Whether a command changes no string, and neither creates nor removes a key.
fn leaves_keys_as_they_are(name: &[u8]) -> bool {
    const NAMES: &str = "SELECT MULTI EXEC PING DISCARD WATCH UNWATCH AUTH HELLO ECHO INFO CLIENT \
        CLUSTER COMMAND CONFIG DEBUG SCRIPT FUNCTION REPLCONF PUBLISH SPUBLISH SUBSCRIBE PSUBSCRIBE \
        SSUBSCRIBE UNSUBSCRIBE PUNSUBSCRIBE SUNSUBSCRIBE EXISTS TYPE TTL PTTL EXPIRETIME \
        PEXPIRETIME STRLEN GETRANGE SUBSTR DUMP OBJECT MEMORY TOUCH KEYS SCAN DBSIZE LCS DIGEST \
        GETBIT BITCOUNT BITPOS PFCOUNT LPUSHX RPUSHX LSET LINSERT HPERSIST XACK XDEL XTRIM XCLAIM \
        XAUTOCLAIM XGROUP XREADGROUP XSETID";
    name.ends_with(b"_RO") || NAMES.split(' ').any(|known| known.as_bytes() == name)
}
