//! A command and what became of it: the frames in either, and the changes to keys.

use std::rc::Rc;

use super::command::only_key;
use super::message::RedisMessage;
use crate::codec::casc::{self, MAGIC};
use crate::codec::keys::{Role, StorageKey};
use crate::codec::resp::Reply;
use crate::engine::verdict::check_frame;
use crate::input::redis::change::{Command, Expiry, KeyAction, KeyChange, KeyChanges};
use crate::input::redis::{Entry, is_of_interest};
use crate::pipeline::{Content, Outcome, Record, RedisEvent, Run};
use crate::report::{Flow, Origin, Stored};
use crate::sources::accesses::{AccessFinder, CommandReply, SeenCommand};
use crate::sources::audit::gates::StoredValue;

#[derive(Clone, Copy)]
pub(super) struct ServerAnswer<'a> {
    /// All of the message, or the part that answers one command of a transaction.
    pub reply: &'a Reply,
    pub message: &'a RedisMessage<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum CommandResult<'a> {
    Answered(ServerAnswer<'a>),
    /// Its transaction was never run.
    Aborted,
    /// The server sent no reply.
    NoReply,
    /// The reply is missing, or cannot be told from the others.
    Unknown,
    /// A primary has run it, and passes it on.
    Replicated,
}

#[derive(Clone, Copy)]
pub(super) struct Exchange<'a> {
    pub command: &'a RedisMessage<'a>,
    /// `None` where the capture lacks the `SELECT`, or may.
    pub db: Option<u32>,
    pub result: CommandResult<'a>,
}

/// What an exchange came to.
pub(super) struct Effects<'a> {
    pub words: &'a [&'a [u8]],
    pub changes: &'a [KeyChange<'a>],
    /// See [`SeenCommand::are_values_sound`].
    pub are_values_sound: bool,
}

/// Checks the value of a key. `origin` has the key, and its database if that is known.
pub(super) fn show_entry(entry: Entry<'_>, origin: Origin<'_>, run: &mut Run<'_>) -> Outcome {
    StoredValue::new(entry, origin).show(run)
}

/// Shows a value that is a part of `message`, which is `command` or its reply.
fn show_value(
    value: &[u8],
    stored: Stored<'_>,
    message: &RedisMessage<'_>,
    command: Option<&[u8]>,
    (source, flow): (&str, &Flow),
    run: &mut Run<'_>,
) -> Outcome {
    let Some(origin) = message.origin_of(value, source, flow) else { return Ok(()) };
    let entry = Entry {
        value: Some(value),
        expires_at: stored.expires_at,
        offset: origin.offset,
        is_verbatim: message.inline_length.is_none(),
        ..Entry::new(stored.db.unwrap_or(0), stored.key)
    };
    show_entry(entry, Origin { stored: Some(stored), command, ..origin }, run)
}

/// Shows a part of `message` if it is a frame. It may as well be a piece of one, which is no fault.
fn show_frame(
    value: &[u8],
    stored: Option<Stored<'_>>,
    message: &RedisMessage<'_>,
    command: Option<&[u8]>,
    (source, flow): (&str, &Flow),
    run: &mut Run<'_>,
) -> Outcome {
    let Some((frame, origin)) =
        casc::decode(value).ok().zip(message.origin_of(value, source, flow))
    else {
        return Ok(());
    };
    run.record(&Record::new(Origin { stored, command, ..origin }, Content::Casc(frame), value))
}

impl ServerAnswer<'_> {
    /// Shows the frames anywhere in the reply.
    pub fn show_frames<'k>(
        self,
        stored: &impl Fn() -> Option<Stored<'k>>,
        command: Option<&[u8]>,
        place: (&str, &Flow),
        run: &mut Run<'_>,
    ) -> Outcome {
        match self.reply {
            Reply::Array(elements) => elements.iter().try_for_each(|reply| {
                Self { reply, ..self }.show_frames(stored, command, place, run)
            }),
            Reply::Bulk(range) if self.message.bytes[range.clone()].starts_with(MAGIC) => {
                show_frame(
                    &self.message.bytes[range.clone()],
                    stored(),
                    self.message,
                    command,
                    place,
                    run,
                )
            }
            _ => Ok(()),
        }
    }
}

impl<'a> Exchange<'a> {
    #[inline]
    pub fn answer(&self) -> Option<ServerAnswer<'a>> {
        if let CommandResult::Answered(answer) = self.result { Some(answer) } else { None }
    }

    fn is_cut(&self, part: &[u8]) -> bool {
        self.command.lacks_some_of(part)
            || self.answer().is_some_and(|answer| answer.message.lacks_some_of(part))
    }

    fn stored(&self, key: &'a [u8]) -> Option<Stored<'a>> {
        (!self.is_cut(key)).then_some(Stored { db: self.db, key, expires_at: None })
    }

    /// What the command did. `words` are its own. A write whose value is cut leaves the key unknown.
    #[inline(always)]
    pub fn changes(&self, words: &[&'a [u8]]) -> KeyChanges<'a> {
        let reply = match self.result {
            CommandResult::Answered(ServerAnswer { reply, message }) => {
                Some((reply, &message.bytes[..]))
            }
            CommandResult::Aborted => Some((&Reply::Error, &[][..])),
            CommandResult::NoReply | CommandResult::Unknown | CommandResult::Replicated => None,
        };
        let mut changes = KeyChanges::new();
        Command { db: self.db.unwrap_or(0), words, reply, now: self.command.millis() }
            .changes(&mut changes);
        if !self.command.holes.is_empty()
            || self.answer().is_some_and(|answer| !answer.message.holes.is_empty())
        {
            self.forget_what_is_cut(&mut changes);
        }
        changes
    }

    #[cold]
    fn forget_what_is_cut(&self, changes: &mut KeyChanges<'a>) {
        let is_command_cut = !self.command.holes.is_empty();
        changes.retain_mut(|change| {
            let is_unknown = match change.action {
                _ if self.is_cut(change.key) => return false,
                KeyAction::Read(Some(value)) | KeyAction::Refused { value } => {
                    return !self.is_cut(value);
                }
                KeyAction::Read(None) | KeyAction::Delete => false,
                KeyAction::Set { value, .. } => self.is_cut(value),
                _ => is_command_cut,
            };
            if is_unknown {
                change.action = KeyAction::Unknown;
            }
            true
        });
    }

    /// Shows the frames among the command's arguments, whatever becomes of it.
    #[inline]
    pub fn show_written(
        &self,
        words: &[&'a [u8]],
        place: (&str, &Flow),
        run: &mut Run<'_>,
    ) -> Outcome {
        if words.len() < 3 || !words.iter().any(|word| is_of_interest(word, word)) {
            return Ok(());
        }
        let (name, mut has_shown) = (words.first().copied(), false);
        for KeyChange { key, action, .. } in self.changes(words) {
            let (value, expires_at) = match action {
                KeyAction::Set { value, expiry: Expiry::At(time), .. } => (value, Some(time)),
                KeyAction::Set { value, .. } | KeyAction::Refused { value } => (value, None),
                // A piece of a value is not judged.
                KeyAction::Patch { .. } => (&[][..], None),
                _ => continue,
            };
            has_shown = true;
            show_value(
                value,
                Stored { db: self.db, key, expires_at },
                self.command,
                name,
                place,
                run,
            )?;
        }
        for &value in words[2..].iter().filter(|word| !has_shown && word.starts_with(MAGIC)) {
            match only_key(words).and_then(|key| self.stored(key)) {
                Some(stored) => show_value(value, stored, self.command, name, place, run)?,
                None => show_frame(value, None, self.command, name, place, run)?,
            }
        }
        Ok(())
    }

    /// Shows the frames in the reply. `changes` are those of the exchange. Returns
    /// [`Effects::are_values_sound`].
    #[inline]
    pub fn show_read(
        &self,
        words: &[&'a [u8]],
        changes: &[KeyChange<'_>],
        place @ (source, flow): (&str, &Flow),
        run: &mut Run<'_>,
    ) -> Outcome<bool> {
        let Some(answer @ ServerAnswer { message, .. }) = self.answer() else { return Ok(false) };
        let (command, mut has_read) = (words.first().copied(), false);
        let may_be_sound = run.settings.codec_choices.is_empty();
        let mut are_sound = may_be_sound;
        for change in changes {
            let KeyAction::Read(value) = change.action else { continue };
            has_read = true;
            let Some(value) = value else { continue };
            let stored = Stored { db: self.db, key: change.key, expires_at: None };
            match &StorageKey::find(change.key) {
                Some(key) if key.role == Role::Version => {}
                Some(key)
                    if may_be_sound
                        && let Ok(frame) = check_frame(key, value)
                        && let Some(origin) = message.origin_of(value, source, flow) =>
                {
                    let origin = Origin { stored: Some(stored), command, ..origin };
                    run.record(&Record::new(origin, Content::Casc(frame), value))?;
                }
                _ => {
                    are_sound = false;
                    show_value(value, stored, message, command, place, run)?;
                }
            }
        }
        if !has_read {
            answer.show_frames(&|| self.stored(only_key(words)?), command, place, run)?;
        }
        Ok(are_sound)
    }

    /// Tells the sink what the command did.
    #[inline]
    pub fn tell(
        &self,
        &Effects { words, changes, are_values_sound }: &Effects<'_>,
        (source, flow): (&str, &Rc<Flow>),
        accesses: &mut AccessFinder,
        run: &mut Run<'_>,
    ) -> Outcome {
        let answered_at = match self.result {
            CommandResult::Answered(answer) => answer.message.time,
            CommandResult::Aborted | CommandResult::Replicated => self.command.time,
            CommandResult::NoReply | CommandResult::Unknown => None,
        };
        for change in if run.needs.redis_state { changes } else { &[] } {
            if run.settings.filters.selects_state(change.db, change.key) {
                let stored = Some(Stored { db: self.db, key: change.key, expires_at: None })
                    .filter(|_| !change.key.is_empty());
                let origin = Origin { stored, ..self.command.origin(source, flow) };
                let (origin, now) = (&origin, self.command.millis());
                run.sink.redis(RedisEvent::Change { change, origin, now, answered_at })?;
            }
        }
        if !run.needs.accesses {
            return Ok(());
        }
        let reply = match self.result {
            CommandResult::Answered(ServerAnswer { reply: Reply::Error, .. })
            | CommandResult::Aborted => CommandReply::Refusal,
            CommandResult::Replicated => CommandReply::Logged,
            _ => CommandReply::Captured,
        };
        // What stands in for the lost bytes of a key must not be taken for its name.
        let words = if self.command.holes.is_empty() { words } else { &[] };
        let (origin, flow) = (self.command.origin(source, flow), Some(flow));
        let command = SeenCommand {
            words,
            changes,
            are_values_sound,
            reply,
            db: self.db,
            origin,
            flow,
            answered_at,
        };
        accesses.command(&command, run)
    }
}
