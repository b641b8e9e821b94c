//! A command, and what its reply and its clock tell.

use super::action::{Expiry, KeyAction, WriteCondition};
use crate::codec::parse_ascii;
use crate::codec::resp::Reply;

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

pub(super) fn has_option(options: &[&[u8]], name: &str) -> bool {
    options.iter().any(|word| word.eq_ignore_ascii_case(name.as_bytes()))
}

/// The word that follows the option `name`.
pub(super) fn option_value<'a>(options: &[&'a [u8]], name: &str) -> Option<&'a [u8]> {
    options
        .windows(2)
        .find(|pair| pair[0].eq_ignore_ascii_case(name.as_bytes()))
        .map(|pair| pair[1])
}

impl<'a> Command<'a, '_> {
    pub(super) fn integer_reply(&self) -> Option<i64> {
        if let Some((Reply::Integer(number), _)) = self.reply { Some(*number) } else { None }
    }

    /// False if the reply says that nothing was done. A log holds only commands that did something.
    pub(super) fn took_effect(&self) -> bool {
        !matches!(self.reply, Some((Reply::Nil | Reply::Integer(0), _)))
    }

    /// The string or the nil that the reply is.
    pub(super) fn answered_value(&self) -> Option<Option<&'a [u8]>> {
        self.value_in(self.reply?.0)
    }

    /// Like [`Self::answered_value`], for an element of the reply.
    pub(super) fn value_in(&self, reply: &Reply) -> Option<Option<&'a [u8]>> {
        match reply {
            Reply::Nil => Some(None),
            Reply::Bulk(range) => Some(Some(&self.reply?.1[range.clone()])),
            _ => None,
        }
    }

    /// `unit` is an option such as `PX`, or a command such as `PEXPIREAT`.
    pub(super) fn expiry(&self, unit: &[u8], amount: &[u8]) -> Option<Expiry> {
        let (is_relative, millis_each) = match upper_name(unit, &mut [0; 20]) {
            b"EX" | b"EXPIRE" | b"SETEX" => (true, 1000),
            b"PX" | b"PEXPIRE" | b"PSETEX" => (true, 1),
            b"EXAT" | b"EXPIREAT" => (false, 1000),
            b"PXAT" | b"PEXPIREAT" => (false, 1),
            _ => return None,
        };
        let millis = parse_ascii::<i64>(amount)?.saturating_mul(millis_each);
        Some(Expiry::At(millis.saturating_add(if is_relative { self.now? } else { 0 })))
    }

    /// A write under a condition, which the reply settles if there is one.
    pub(super) fn write(
        &self,
        value: &'a [u8],
        expiry: Expiry,
        only_if: WriteCondition,
    ) -> KeyAction<'a> {
        match self.reply {
            None => KeyAction::Set { value, expiry, only_if },
            Some(_) if self.took_effect() => {
                KeyAction::Set { value, expiry, only_if: WriteCondition::Always }
            }
            Some(_) => KeyAction::Refused { value },
        }
    }
}
