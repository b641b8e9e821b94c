//! The commands of Redis and Valkey that read or change a string, or change a key of any type.

use super::action::WriteCondition::{Absent, Always, Present};
use super::action::{Emit, Expiry, KeyAction, KeyChange, KeyChanges, WriteCondition};
use super::collections;
use super::command::{Command, has_option, option_value, upper_name};
use super::edit::Edit;
use crate::codec::keys::{Role, StorageKey};
use crate::codec::parse_ascii;
use crate::codec::resp::Reply;
use crate::input::redis::rdb::{self, DumpedValue};

/// What follows the value in a `SET`.
struct SetOptions<'a> {
    expiry: Expiry,
    only_if: WriteCondition,
    answers_old_value: bool,
    /// `IFEQ` or one of its kind, and its operand.
    comparison: Option<(&'a [u8], &'a [u8])>,
}

impl<'a> Command<'a, '_> {
    /// Appends the command's effects to `changes`. Returns false for a command that is not known,
    /// such as a module's. If it names a key of cascache's, that key becomes [`KeyAction::Unknown`].
    pub fn changes(&self, changes: &mut KeyChanges<'a>) -> bool {
        let Some((&word, arguments)) = self.words.split_first() else { return true };
        let (first, mut buffer) = (changes.len(), [0; 20]);
        let name = upper_name(word, &mut buffer);
        let emit: Emit<'_, 'a> =
            &mut |key, action| changes.push(KeyChange { db: self.db, key, action });
        let is_known = self
            .string_effects(name, arguments, emit)
            .or_else(|| self.key_effects(name, arguments, emit))
            .is_some();
        if let Some(key) = arguments.first().filter(|key| !is_known && is_ours(key)) {
            emit(key, KeyAction::Unknown);
        }
        if let Some((Reply::Error, _)) = self.reply {
            let refused = changes.drain(first..).filter_map(|change| match change.action {
                KeyAction::Set { value, .. } | KeyAction::Refused { value } => {
                    Some(KeyChange { action: KeyAction::Refused { value }, ..change })
                }
                _ => None,
            });
            let refused: Vec<_> = refused.filter(|change| !is_version_key(change.key)).collect();
            changes.extend(refused);
        }
        is_known
    }

    fn string_effects(
        &self,
        name: &[u8],
        arguments: &[&'a [u8]],
        emit: Emit<'_, 'a>,
    ) -> Option<()> {
        let add = |amount| KeyAction::Add { amount, result: self.integer_reply() };
        match (name, arguments) {
            (b"SET", &[key, value, ref options @ ..]) => {
                self.set(key, value, self.set_options(options), emit);
            }
            (b"GETSET", &[key, value]) => self.set(key, value, self.set_options(&[b"GET"]), emit),
            (b"SETNX", &[key, value]) => emit(key, self.write(value, Expiry::Never, Absent)),
            (b"SETEX" | b"PSETEX", &[key, amount, value]) => {
                let expiry = self.expiry(name, amount).unwrap_or(Expiry::Never);
                emit(key, self.write(value, expiry, Always));
            }
            (b"MSET" | b"MSETNX", pairs) => self.set_all(pairs, Expiry::Never, emit),
            (b"MSETEX", [count, rest @ ..]) => {
                let words = parse_ascii::<usize>(count)?.checked_mul(2)?;
                let (pairs, options) = rest.split_at_checked(words)?;
                self.set_all(pairs, self.set_options(options).expiry, emit);
            }
            (b"GET" | b"GETEX" | b"GETDEL", &[key, ref options @ ..]) => {
                if let Some(value) = self.answered_value() {
                    emit(key, KeyAction::Read(value));
                }
                match options {
                    _ if name == b"GETDEL" => emit(key, KeyAction::Delete),
                    [_persist] => emit(key, KeyAction::Expire(None)),
                    [unit, amount] => self.expire(key, unit, amount, emit),
                    _ => {}
                }
            }
            (b"MGET", keys) => {
                if let Some((Reply::Array(values), _)) = self.reply {
                    for (&key, value) in keys.iter().zip(values) {
                        emit(key, KeyAction::Read(self.value_in(value)?));
                    }
                }
            }
            (b"APPEND", &[key, bytes]) => emit(key, KeyAction::Patch(Edit::Append(bytes))),
            (b"SETRANGE", &[_, _, b""]) => {}
            (b"SETRANGE", &[key, at, bytes]) => {
                emit(key, KeyAction::Patch(Edit::Overwrite { at: parse_ascii(at)?, bytes }));
            }
            (b"SETBIT", &[key, offset, bit]) => {
                emit(key, KeyAction::Patch(Edit::of_setbit(offset, bit)?))
            }
            (b"BITFIELD", &[key, ref steps @ ..]) => {
                Edit::of_bitfield(steps)?
                    .into_iter()
                    .for_each(|edit| emit(key, KeyAction::Patch(edit)));
            }
            (b"INCR", &[key]) => emit(key, add(1)),
            (b"DECR", &[key]) => emit(key, add(-1)),
            (b"INCRBY", &[key, amount]) => emit(key, add(parse_ascii(amount)?)),
            (b"DECRBY", &[key, amount]) => {
                emit(key, add(parse_ascii::<i64>(amount)?.checked_neg()?))
            }
            (b"INCRBYFLOAT", &[key, _]) if let Some(Some(sum)) = self.answered_value() => {
                emit(key, KeyAction::Set { value: sum, expiry: Expiry::Keep, only_if: Always });
            }
            // These results depend on other keys, or on the server's own arithmetic.
            (b"BITOP", &[_, key, ..]) => {
                for step in [KeyAction::Unknown, KeyAction::Expire(None), KeyAction::Shrink] {
                    emit(key, step);
                }
            }
            (b"PFADD" | b"PFMERGE" | b"INCRBYFLOAT", &[key, ..]) => emit(key, KeyAction::Unknown),
            _ => return None,
        }
        Some(())
    }

    fn key_effects(&self, name: &[u8], arguments: &[&'a [u8]], emit: Emit<'_, 'a>) -> Option<()> {
        // The reply can show that the command found nothing to do.
        let emit_if_done: Emit<'_, 'a> = &mut |key, action| {
            if self.took_effect() {
                emit(key, action);
            }
        };
        match (name, arguments) {
            (b"DEL" | b"UNLINK", keys) => keys.iter().for_each(|&key| emit(key, KeyAction::Delete)),
            (b"DELEX" | b"DELIFEQ", &[key, ..]) => emit_if_done(key, KeyAction::Delete),
            (b"EXPIRE" | b"PEXPIRE" | b"EXPIREAT" | b"PEXPIREAT", &[key, amount, ..]) => {
                self.expire(key, name, amount, emit_if_done);
            }
            (b"PERSIST", &[key]) => emit(key, KeyAction::Expire(None)),
            (b"RENAME" | b"RENAMENX" | b"COPY", &[key, to, ref options @ ..]) => {
                let to_db = option_value(options, "DB").and_then(parse_ascii);
                let only_if =
                    self.unless_confirmed(name == b"RENAME" || has_option(options, "REPLACE"));
                let keeps_source = name == b"COPY";
                emit_if_done(key, KeyAction::Transfer { to, to_db, keeps_source, only_if });
            }
            (b"MOVE", &[key, db, ref options @ ..]) => {
                let (to_db, keeps_source) = (Some(parse_ascii(db)?), false);
                let only_if = self.unless_confirmed(has_option(options, "REPLACE"));
                emit_if_done(key, KeyAction::Transfer { to: key, to_db, keeps_source, only_if });
            }
            (b"RESTORE" | b"RESTORE-ASKING", &[key, lifetime, payload, ref options @ ..]) => {
                self.restore(key, lifetime, payload, options, emit);
            }
            (b"MIGRATE", [_host, _port, key, _db, _timeout, rest @ ..]) => {
                let list = rest.iter().position(|word| word.eq_ignore_ascii_case(b"KEYS"));
                let (options, keys) = list
                    .map_or((rest, std::slice::from_ref(key)), |at| (&rest[..at], &rest[at + 1..]));
                if !has_option(options, "COPY") {
                    keys.iter().for_each(|&key| emit(key, KeyAction::Delete));
                }
            }
            (b"FLUSHDB" | b"FLUSHALL", _) => {
                emit(b"", KeyAction::Flush { is_all: name == b"FLUSHALL" })
            }
            (b"TRIMSLOTS", [_, _, ranges @ ..]) | (b"SFLUSH", ranges) => {
                for [first, last] in ranges.as_chunks().0 {
                    emit(b"", KeyAction::FlushSlots(parse_ascii(first)?, parse_ascii(last)?));
                }
            }
            (b"CLUSTER", [order, slot, ..]) if order.eq_ignore_ascii_case(b"FLUSHSLOT") => {
                emit(b"", KeyAction::FlushSlots(parse_ascii(slot)?, parse_ascii(slot)?));
            }
            (b"SWAPDB", &[one, other]) => {
                emit(b"", KeyAction::Swap(parse_ascii(one)?, parse_ascii(other)?))
            }
            (b"EVAL" | b"EVALSHA" | b"FCALL", [_script, words @ ..]) => self.script(words, emit)?,
            // `LMOVE` and `SMOVE` may have had nothing to move. `SADD` answers 0 for a known member.
            _ if name.ends_with(b"MOVE") || name.ends_with(b"POPLPUSH") => {
                collections::effects(name, arguments, emit_if_done)?;
            }
            _ => collections::effects(name, arguments, emit)?,
        }
        Some(())
    }

    /// The condition of a command that leaves an existing key alone unless it `replaces`.
    fn unless_confirmed(&self, replaces: bool) -> WriteCondition {
        if replaces || self.reply.is_some() { Always } else { Absent }
    }

    fn set_options(&self, words: &[&'a [u8]]) -> SetOptions<'a> {
        let (expiry, only_if) = (Expiry::Never, Always);
        let mut options =
            SetOptions { expiry, only_if, answers_old_value: false, comparison: None };
        let mut words = words.iter().copied();
        while let Some(word) = words.next() {
            match upper_name(word, &mut [0; 20]) {
                b"NX" => options.only_if = Absent,
                b"XX" => options.only_if = Present,
                b"GET" => options.answers_old_value = true,
                b"KEEPTTL" => options.expiry = Expiry::Keep,
                [b'I', b'F', ..] => {
                    options.comparison = words.next().map(|operand| (word, operand))
                }
                unit => {
                    let timed = words.next().and_then(|amount| self.expiry(unit, amount));
                    options.expiry = timed.unwrap_or(options.expiry);
                }
            }
        }
        options
    }

    fn set(&self, key: &'a [u8], value: &'a [u8], options: SetOptions<'a>, emit: Emit<'_, 'a>) {
        let SetOptions { expiry, only_if, answers_old_value, comparison } = options;
        let Some(old) = self.answered_value().filter(|_| answers_old_value) else {
            return emit(key, self.write(value, expiry, only_if));
        };
        emit(key, KeyAction::Read(old));
        let has_landed = match comparison {
            None => only_if.allows(old.is_some()),
            Some((test, operand)) if test.eq_ignore_ascii_case(b"IFEQ") => old == Some(operand),
            Some((test, operand)) if test.eq_ignore_ascii_case(b"IFNE") => old != Some(operand),
            Some(_of_digests) => return emit(key, KeyAction::Unknown),
        };
        let landed = KeyAction::Set { value, expiry, only_if: Always };
        emit(key, if has_landed { landed } else { KeyAction::Refused { value } });
    }

    fn set_all(&self, pairs: &[&'a [u8]], expiry: Expiry, emit: Emit<'_, 'a>) {
        for &[key, value] in pairs.as_chunks().0 {
            emit(key, self.write(value, expiry, Always));
        }
    }

    fn expire(&self, key: &'a [u8], unit: &[u8], amount: &[u8], emit: Emit<'_, 'a>) {
        if parse_ascii::<i64>(amount).is_some_and(|amount| amount <= 0) {
            emit(key, KeyAction::Delete);
        } else if let Some(Expiry::At(time)) = self.expiry(unit, amount) {
            emit(key, KeyAction::Expire(Some(time)));
        }
    }

    fn restore(
        &self,
        key: &'a [u8],
        lifetime: &[u8],
        payload: &'a [u8],
        options: &[&[u8]],
        emit: Emit<'_, 'a>,
    ) {
        let unit: &[u8] = if has_option(options, "ABSTTL") { b"PXAT" } else { b"PX" };
        let expiry =
            self.expiry(unit, lifetime).filter(|_| lifetime != b"0").unwrap_or(Expiry::Never);
        let only_if = self.unless_confirmed(has_option(options, "REPLACE"));
        match rdb::look_into(payload) {
            Some(DumpedValue::Plain(value)) => emit(key, KeyAction::Set { value, expiry, only_if }),
            Some(DumpedValue::Packed) => emit(key, KeyAction::Restore { payload, expiry, only_if }),
            Some(DumpedValue::OtherType) => {
                emit(key, KeyAction::SetOther);
                emit(key, KeyAction::Expire(expiry.replacing(None)));
            }
            None => emit(key, KeyAction::Unknown),
        }
    }
}

fn is_ours(key: &[u8]) -> bool {
    StorageKey::parse(key).is_some()
}

fn is_version_key(key: &[u8]) -> bool {
    StorageKey::parse(key).is_some_and(|key| key.role == Role::Version)
}
