//! A Redis command with its effects, and what it asks of a cache.

use std::rc::Rc;

use crate::engine::verdict::Seen;
use crate::input::redis::change::{KeyAction, KeyChange, upper_name};
use crate::report::{Flow, Origin};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CommandReply {
    /// The reply is in the command's changes, as far as the capture has it.
    Captured,
    /// An error, such as a redirection. The client sends the command again.
    Refusal,
    /// The command is from a log, from `MONITOR`, or from a primary to its replica. These show no
    /// replies, and show a script by the commands that it ran.
    Logged,
}

pub(crate) struct SeenCommand<'a> {
    pub words: &'a [&'a [u8]],
    pub changes: &'a [KeyChange<'a>],
    /// Set if each value that it read is known to be a frame that belongs under its key, and no
    /// codec is named. That saves hashing the keys again.
    pub are_values_sound: bool,
    pub reply: CommandReply,
    /// `None` where the evidence does not tell the database.
    pub db: Option<u32>,
    pub origin: Origin<'a>,
    pub flow: Option<&'a Rc<Flow>>,
    /// Unix nanoseconds.
    pub answered_at: Option<i64>,
}

impl<'a> SeenCommand<'a> {
    #[inline]
    pub(super) fn connection(&self) -> u64 {
        self.flow.map_or(0, |flow| flow.connection)
    }

    /// The client's address, without its port.
    #[inline]
    pub(super) fn host(&self) -> &'a [u8] {
        let name = self.flow.map_or(&[][..], |flow| flow.name.as_bytes());
        let sender = &name[..memchr::memchr(b'>', name).unwrap_or(0)];
        &sender[..sender.iter().rposition(|&byte| byte == b':').unwrap_or(0)]
    }

    #[inline]
    pub(super) fn keys_read(&self) -> &'a [&'a [u8]] {
        let Some((name, arguments)) = self.words.split_first() else { return &[] };
        match (upper_name(name, &mut [0; 20]), arguments) {
            _ if self.reply == CommandReply::Refusal => &[],
            (b"MGET", keys) => keys,
            (b"GET" | b"GETEX" | b"GETDEL", [_, ..]) => &arguments[..1],
            _ => &[],
        }
    }

    /// Each of [`Self::keys_read`], with what the client was told of it.
    #[inline]
    pub(super) fn answers<'k>(
        &self,
        keys: &'k [&'k [u8]],
    ) -> impl Iterator<Item = (&'k [u8], Seen<&'a [u8]>)> + use<'a, 'k> {
        // The changes are in the order of the keys, but lack the answers that the capture lacks.
        let mut changes = self.changes.iter().peekable();
        keys.iter().map(move |&key| {
            let own = changes.next_if(|change| std::ptr::eq(change.key, key) || change.key == key);
            let answer = match own.map(|change| change.action) {
                Some(KeyAction::Read(Some(value))) => Seen::Holding(value),
                Some(KeyAction::Read(None)) => Seen::Gone,
                _ => Seen::Hidden,
            };
            (key, answer)
        })
    }

    pub(super) fn deletes(&self) -> bool {
        self.changes.iter().any(|change| change.action == KeyAction::Delete)
    }

    /// For a command that sets a version key: whether it would replace a version that is there. A
    /// writer only supplies one that is missing, with `NX` or with a script that deletes nothing.
    pub(super) fn replaces_version(&self) -> bool {
        let is = |word: &&[u8], known: &str| word.eq_ignore_ascii_case(known.as_bytes());
        match self.words {
            [name, _, _, options @ ..] if is(name, "SET") => !options.iter().any(|w| is(w, "NX")),
            [name, ..] if is(name, "SETEX") || is(name, "PSETEX") => true,
            _ => self.deletes(),
        }
    }
}
