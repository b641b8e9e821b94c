//! The Lua scripts of cascache, and cachescope's own.
//!
//! They are known by their keys and arguments. Their hashes would change with any edit of the text.

use super::action::{Emit, Expiry, KeyAction, WriteCondition};
use super::command::Command;
use crate::codec::casc::MAGIC;
use crate::codec::keys::{Layout, Role, StorageKey};
use crate::codec::parse_ascii;

impl<'a> Command<'a, '_> {
    /// `words` follow the script itself. `None` for a script that is not known.
    pub(super) fn script(&self, words: &[&'a [u8]], emit: Emit<'_, 'a>) -> Option<()> {
        let (count, words) = words.split_first()?;
        let (keys, arguments) = words.split_at_checked(parse_ascii(count)?)?;
        let known = self
            .store_step(keys, arguments, emit)
            .or_else(|| self.cascache_script(keys, arguments, emit));
        if known.is_none() {
            let ours = keys.iter().filter(|key| StorageKey::parse(key).is_some());
            ours.for_each(|key| emit(key, KeyAction::Unknown));
        }
        known
    }

    /// The scripts take milliseconds, and 0 for no expiry.
    fn after(&self, lifetime: &[u8]) -> Expiry {
        let timed = self.expiry(b"PX", lifetime).filter(|_| !matches!(lifetime, b"0" | [b'-', ..]));
        timed.unwrap_or(Expiry::Never)
    }

    fn set_for(&self, value: &'a [u8], lifetime: &[u8]) -> KeyAction<'a> {
        KeyAction::Set { value, expiry: self.after(lifetime), only_if: WriteCondition::Always }
    }

    fn cascache_script(
        &self,
        keys: &[&'a [u8]],
        arguments: &[&'a [u8]],
        emit: Emit<'_, 'a>,
    ) -> Option<()> {
        use Layout::{V2, V3, V4};
        let first = StorageKey::parse(keys.first()?)?;
        // Without its reply, nobody knows whether a guarded write landed.
        let is_accepted = self.integer_reply() == Some(1);
        let renew = |fence, lifetime| KeyAction::Renew { fence, expiry: self.after(lifetime) };
        match (first.layout, first.role, keys, arguments) {
            // v4's discard, and `repair`: delete the value if it still has these bytes.
            (_, Role::Single | Role::Bulk, &[key], &[_rejected]) => match self.reply {
                None => emit(key, KeyAction::Unknown),
                Some(_) if self.integer_reply()? == 1 => emit(key, KeyAction::Delete),
                Some(_) => {}
            },
            (_, Role::Single | Role::Bulk, ..) => return None,
            // v4's ensure answers with the fence. Its retain answers whether that is the one given.
            (V4, _, &[fence_key], &[given, lifetime]) => match self.answered_value().flatten() {
                Some(fence) if fence == given => emit(fence_key, self.set_for(fence, lifetime)),
                Some(fence) => emit(fence_key, renew(fence, lifetime)),
                None if is_accepted => emit(fence_key, renew(given, lifetime)),
                None => {}
            },
            (V2, _, &[_, key], &[_, value, _])
            | (V3, _, &[_, key], &[_, _, _, value, _, _])
            | (V4, _, &[_, key], &[_, value, _, _])
                if !is_accepted =>
            {
                emit(key, KeyAction::Refused { value });
            }
            (V2, _, &[generation_key, key], &[generation, value, lifetime]) => {
                if generation != b"0" {
                    emit(generation_key, KeyAction::Read(Some(generation)));
                }
                emit(key, self.set_for(value, lifetime));
            }
            // The writer saw no fence, and brings the first.
            (V3, _, &[fence_key, key], &[b"1", _, fence, value, lifetime, fence_lifetime]) => {
                emit(fence_key, self.set_for(fence, fence_lifetime));
                emit(key, self.set_for(value, lifetime));
            }
            (V3, _, &[fence_key, key], &[_, fence, _, value, lifetime, fence_lifetime])
            | (V4, _, &[fence_key, key], &[fence, value, lifetime, fence_lifetime]) => {
                emit(fence_key, renew(fence, fence_lifetime));
                emit(key, self.set_for(value, lifetime));
            }
            // The invalidations.
            (V2, _, &[generation_key, key], [] | [_]) => {
                emit(generation_key, KeyAction::Add { amount: 1, result: None });
                if let [lifetime] = arguments
                    && let Expiry::At(time) = self.after(lifetime)
                {
                    emit(generation_key, KeyAction::Expire(Some(time)));
                }
                emit(key, KeyAction::Delete);
            }
            (V3 | V4, _, &[fence_key, key], &[fence, lifetime])
                if first.layout == V4 || !fence.starts_with(MAGIC) =>
            {
                emit(fence_key, self.set_for(fence, lifetime));
                emit(key, KeyAction::Delete);
            }
            _ => return None,
        }
        Some(())
    }

    /// `commit.lua` of the Redis store: a guard, and then a change for each further key.
    fn store_step(
        &self,
        keys: &[&'a [u8]],
        arguments: &[&'a [u8]],
        emit: Emit<'_, 'a>,
    ) -> Option<()> {
        let ([[b"string" | b"hash", _, b"absent" | b"present" | b"value", _], changes @ ..], []) =
            arguments.as_chunks::<4>()
        else {
            return None;
        };
        let keys = keys.get(1..).filter(|keys| keys.len() == changes.len())?;
        let is_taken = self.integer_reply() == Some(1);
        for (&key, &[command, _field, value, expires_at]) in keys.iter().zip(changes) {
            let expiry = self.expiry(b"PXAT", expires_at).unwrap_or(Expiry::Never);
            let action = match command {
                b"SET" if is_taken => {
                    KeyAction::Set { value, expiry, only_if: WriteCondition::Always }
                }
                b"SET" if value.starts_with(MAGIC) => KeyAction::Refused { value },
                _ if self.reply.is_none() => KeyAction::Unknown,
                _ if !is_taken => continue,
                b"DEL" => KeyAction::Delete,
                b"HSET" => KeyAction::SetOther,
                b"HDEL" => KeyAction::Shrink,
                _ => KeyAction::Unknown,
            };
            emit(key, action);
        }
        Some(())
    }
}
