//! Which commands get no reply, because of `CLIENT REPLY OFF` or `SKIP`.

use super::command::CommandKind;

#[derive(Clone, Copy, Default)]
pub(super) struct ReplyMode {
    is_off: bool,
    pub skips_next: bool,
    /// The server confirms neither, but may refuse.
    may_be_refused: bool,
}

impl ReplyMode {
    /// Whether the next command gets no reply.
    #[inline]
    pub fn covers(&mut self, kind: CommandKind) -> bool {
        let is_skipped = std::mem::take(&mut self.skips_next);
        match kind {
            CommandKind::RepliesOn => *self = Self::default(),
            CommandKind::Reset => self.is_off = false,
            CommandKind::RepliesOff => (self.is_off, self.may_be_refused) = (true, true),
            CommandKind::SkipReply => (self.skips_next, self.may_be_refused) = (!self.is_off, true),
            _ => {}
        }
        kind != CommandKind::RepliesOn
            && (is_skipped || self.is_off || self.skips_next || kind == CommandKind::Empty)
    }

    /// Whether an error may say that the server has not taken `CLIENT REPLY`.
    pub fn is_refused_by(self, error: &[u8]) -> bool {
        self.may_be_refused && {
            let error = error.to_ascii_lowercase();
            [&b"client"[..], b"reply", b"noauth"]
                .iter()
                .any(|word| memchr::memmem::find(&error, word).is_some())
        }
    }
}
