//! What a Redis command did to a key, in a log or on the wire.

use crate::codec::keys::{Layout, Role, StorageKey};
use crate::codec::resp::Reply;
use crate::codec::{casc, parse_ascii};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Expiry {
    Never,
    Keep,
    /// Unix milliseconds.
    At(i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Condition {
    Always,
    Absent,
    Present,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action<'a> {
    Set {
        value: &'a [u8],
        expiry: Expiry,
        only_if: Condition,
    },
    /// A write that the server refused, or a script's write whose version had moved.
    Refused {
        value: &'a [u8],
    },
    /// The key was written, but holds no string of interest.
    SetOther,
    /// A collection lost members, and may be gone.
    Shrink,
    Delete,
    /// Writes at an offset, or at the end.
    Patch {
        at: Option<u64>,
        bytes: &'a [u8],
    },
    /// `result` is the server's answer, where there is one.
    Add {
        amount: i64,
        result: Option<i64>,
    },
    Expire(Option<i64>),
    /// Gives the value to another key, in the same database unless one is named.
    Transfer {
        to: &'a [u8],
        to_db: Option<u32>,
        keeps_source: bool,
        only_if: Condition,
    },
    /// Empties this database, or all. The key is empty.
    Flush {
        is_all: bool,
    },
    /// Exchanges two databases. The key is empty.
    Swap(u32, u32),
    /// A read, with the value that the server answered.
    Read(Option<&'a [u8]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Change<'a> {
    pub db: u32,
    pub key: &'a [u8],
    pub action: Action<'a>,
}

/// A command, with its reply if that is known.
pub(crate) struct Command<'a, 'b> {
    pub db: u32,
    pub words: &'b [&'a [u8]],
    /// The reply, and the bytes that its ranges refer to.
    pub reply: Option<(&'b Reply, &'a [u8])>,
    /// Unix milliseconds. Without it, a relative expiry is not known.
    pub now: Option<i64>,
}

/// A command's name in upper case. A name longer than any known becomes empty.
pub(crate) fn upper_name<'a>(word: &[u8], buffer: &'a mut [u8; 20]) -> &'a [u8] {
    let Some(name) = buffer.get_mut(..word.len()) else { return &[] };
    name.copy_from_slice(word);
    name.make_ascii_uppercase();
    name
}

const CREATING: &str = "HSET HMSET HSETNX HSETEX HINCRBY HINCRBYFLOAT LPUSH RPUSH SADD ZADD ZINCRBY \
    XADD GEOADD PFADD PFMERGE SETBIT BITFIELD INCRBYFLOAT RESTORE";
const SHRINKING: &str = "HDEL HGETDEL LPOP RPOP LREM LTRIM LMOVE RPOPLPUSH LMPOP SREM SPOP SMOVE ZREM \
    ZPOPMIN ZPOPMAX ZMPOP ZREMRANGEBYSCORE ZREMRANGEBYRANK ZREMRANGEBYLEX SINTERSTORE SUNIONSTORE \
    SDIFFSTORE ZINTERSTORE ZUNIONSTORE ZDIFFSTORE ZRANGESTORE SORT BITOP";

impl<'a> Command<'a, '_> {
    /// Appends the command's effects to `changes`.
    pub fn changes(&self, changes: &mut Vec<Change<'a>>) {
        let first = changes.len();
        self.intended(&mut |key, action| changes.push(Change { db: self.db, key, action }));
        if let Some((Reply::Error, _)) = self.reply {
            let refused = changes.drain(first..).filter_map(|change| match change.action {
                Action::Set { value, .. } | Action::Refused { value } => {
                    Some(Change { action: Action::Refused { value }, ..change })
                }
                _ => None,
            });
            let refused: Vec<_> = refused.filter(|change| !is_version_key(change.key)).collect();
            changes.extend(refused);
        }
    }

    fn integer_reply(&self) -> Option<i64> {
        if let Some((Reply::Integer(number), _)) = self.reply { Some(*number) } else { None }
    }

    fn read(&self, reply: Option<&Reply>) -> Option<Action<'a>> {
        match reply? {
            Reply::Nil => Some(Action::Read(None)),
            Reply::Bulk(range) => Some(Action::Read(Some(&self.reply?.1[range.clone()]))),
            _ => None,
        }
    }

    fn expiry(&self, unit: &[u8], amount: &[u8]) -> Option<Expiry> {
        let amount: i64 = parse_ascii(amount)?;
        let after = |millis: i64| self.now.map(|now| Expiry::At(now.saturating_add(millis)));
        match upper_name(unit, &mut [0; 20]) {
            b"EX" | b"EXPIRE" | b"SETEX" => after(amount.saturating_mul(1000)),
            b"PX" | b"PEXPIRE" | b"PSETEX" => after(amount),
            b"EXAT" | b"EXPIREAT" => Some(Expiry::At(amount.saturating_mul(1000))),
            b"PXAT" | b"PEXPIREAT" => Some(Expiry::At(amount)),
            _ => None,
        }
    }

    /// A write under a condition, which the reply settles if there is one.
    fn write(&self, value: &'a [u8], expiry: Expiry, only_if: Condition) -> Action<'a> {
        match self.reply {
            None => Action::Set { value, expiry, only_if },
            Some((Reply::Nil | Reply::Integer(0), _)) => Action::Refused { value },
            Some(_) => Action::Set { value, expiry, only_if: Condition::Always },
        }
    }

    fn intended(&self, emit: &mut impl FnMut(&'a [u8], Action<'a>)) -> Option<()> {
        use Condition::{Absent, Always};
        let (&word, arguments) = self.words.split_first()?;
        let mut buffer = [0; 20];
        let name = upper_name(word, &mut buffer);
        let reply = self.reply.map(|(reply, _)| reply);
        let add = |amount| Action::Add { amount, result: self.integer_reply() };
        let has = |option: &[u8]| arguments.iter().skip(2).any(|w| w.eq_ignore_ascii_case(option));
        let took_effect = self.integer_reply() != Some(0);
        let set_expiry = |expiry| match expiry {
            Expiry::At(time) => Action::Expire(Some(time)),
            _ => Action::Expire(None),
        };
        match (name, arguments) {
            (b"SET", &[key, value, ref options @ ..]) => {
                let timed = options.windows(2).find_map(|pair| self.expiry(pair[0], pair[1]));
                let expiry =
                    timed.unwrap_or(if has(b"KEEPTTL") { Expiry::Keep } else { Expiry::Never });
                let only_if = [(b"NX", Absent), (b"XX", Condition::Present)]
                    .into_iter()
                    .find_map(|(option, condition)| has(option).then_some(condition))
                    .unwrap_or(Always);
                if has(b"GET") {
                    self.read(reply).into_iter().for_each(|read| emit(key, read));
                    emit(key, Action::Set { value, expiry, only_if });
                } else {
                    emit(key, self.write(value, expiry, only_if));
                }
            }
            (b"SETNX", &[key, value]) => emit(key, self.write(value, Expiry::Never, Absent)),
            (b"SETEX" | b"PSETEX", &[key, amount, value]) => {
                let expiry = self.expiry(name, amount).unwrap_or(Expiry::Never);
                emit(key, self.write(value, expiry, Always));
            }
            (b"GETSET", &[key, value]) => {
                self.read(reply).into_iter().for_each(|read| emit(key, read));
                emit(key, Action::Set { value, expiry: Expiry::Never, only_if: Always });
            }
            (b"MSET" | b"MSETNX", pairs) => pairs
                .chunks_exact(2)
                .for_each(|pair| emit(pair[0], self.write(pair[1], Expiry::Never, Always))),
            (b"GET" | b"GETEX" | b"GETDEL", &[key, ref options @ ..]) => {
                self.read(reply).into_iter().for_each(|read| emit(key, read));
                match options {
                    _ if name == b"GETDEL" => emit(key, Action::Delete),
                    [_persist] => emit(key, Action::Expire(None)),
                    [unit, amount] => emit(key, set_expiry(self.expiry(unit, amount)?)),
                    _ => {}
                }
            }
            (b"MGET", keys) => {
                let Reply::Array(values) = reply? else { return None };
                for (&key, value) in keys.iter().zip(values) {
                    emit(key, self.read(Some(value))?);
                }
            }
            (b"DEL" | b"UNLINK", keys) => keys.iter().for_each(|&key| emit(key, Action::Delete)),
            (b"APPEND", &[key, bytes]) => emit(key, Action::Patch { at: None, bytes }),
            (b"SETRANGE", &[key, at, bytes]) if !bytes.is_empty() => {
                emit(key, Action::Patch { at: Some(parse_ascii(at)?), bytes });
            }
            (b"INCR", &[key]) => emit(key, add(1)),
            (b"DECR", &[key]) => emit(key, add(-1)),
            (b"INCRBY", &[key, amount]) => emit(key, add(parse_ascii(amount)?)),
            (b"DECRBY", &[key, amount]) => {
                emit(key, add(parse_ascii::<i64>(amount)?.checked_neg()?))
            }
            (b"EXPIRE" | b"PEXPIRE" | b"EXPIREAT" | b"PEXPIREAT", &[key, amount, ..])
                if took_effect =>
            {
                emit(key, set_expiry(self.expiry(name, amount)?));
            }
            (b"PERSIST", &[key]) => emit(key, Action::Expire(None)),
            (b"RENAME" | b"RENAMENX" | b"COPY", &[key, to, ref options @ ..]) if took_effect => {
                let named_db = options.windows(2).find(|pair| pair[0].eq_ignore_ascii_case(b"DB"));
                let to_db = named_db.and_then(|pair| parse_ascii(pair[1]));
                let only_if = if name == b"RENAME" || has(b"REPLACE") { Always } else { Absent };
                emit(key, Action::Transfer { to, to_db, keeps_source: name == b"COPY", only_if });
            }
            (b"MOVE", &[key, db]) if took_effect => {
                let to_db = Some(parse_ascii(db)?);
                emit(
                    key,
                    Action::Transfer { to: key, to_db, keeps_source: false, only_if: Absent },
                );
            }
            (b"FLUSHDB" | b"FLUSHALL", _) => {
                emit(b"", Action::Flush { is_all: name == b"FLUSHALL" })
            }
            (b"SWAPDB", &[one, other]) => {
                emit(b"", Action::Swap(parse_ascii(one)?, parse_ascii(other)?))
            }
            (b"EVAL" | b"EVALSHA", &[_script, b"2", version_key, value_key, ref rest @ ..]) => {
                self.script(version_key, value_key, rest, emit);
            }
            (_, &[key, ..]) => {
                let is_in = |list: &str| list.split(' ').any(|known| known.as_bytes() == name);
                if is_in(CREATING) {
                    emit(key, Action::SetOther);
                } else if is_in(SHRINKING) {
                    emit(key, Action::Shrink);
                }
            }
            _ => {}
        }
        Some(())
    }

    /// The scripts of cascache v2 and v3, known by their keys and arguments.
    fn script(
        &self,
        version_key: &'a [u8],
        value_key: &'a [u8],
        arguments: &[&'a [u8]],
        emit: &mut impl FnMut(&'a [u8], Action<'a>),
    ) -> Option<()> {
        let version = StorageKey::parse(version_key).filter(|key| key.role == Role::Version)?;
        let set = |value, lifetime: &[u8]| {
            let expiry =
                self.expiry(b"PX", lifetime).filter(|_| !matches!(lifetime, b"0" | [b'-', ..]));
            Action::Set {
                value,
                expiry: expiry.unwrap_or(Expiry::Never),
                only_if: Condition::Always,
            }
        };
        // Without its reply, nobody knows whether a guarded write landed.
        let is_stored = self.integer_reply() == Some(1);
        match (version.layout, arguments) {
            (Layout::V2, &[_, value, _]) | (Layout::V3, &[_, _, _, value, _, _]) if !is_stored => {
                emit(value_key, Action::Refused { value });
            }
            (Layout::V2, &[generation, value, lifetime]) => {
                if generation != b"0" {
                    emit(version_key, Action::Read(Some(generation)));
                }
                emit(value_key, set(value, lifetime));
            }
            (Layout::V3, &[expects_none, expected, first, value, lifetime, version_lifetime]) => {
                emit(
                    version_key,
                    set(if expects_none == b"1" { first } else { expected }, version_lifetime),
                );
                emit(value_key, set(value, lifetime));
            }
            (Layout::V2, [] | [_]) => {
                emit(version_key, Action::Add { amount: 1, result: None });
                emit(value_key, Action::Delete);
            }
            (Layout::V3, &[fence, lifetime]) if !fence.starts_with(casc::MAGIC) => {
                emit(version_key, set(fence, lifetime));
                emit(value_key, Action::Delete);
            }
            _ => {}
        }
        Some(())
    }
}

fn is_version_key(key: &[u8]) -> bool {
    StorageKey::parse(key).is_some_and(|key| key.role == Role::Version)
}
