//! Plays recorded requests to a program.

use std::io::Read;

use super::conversation::{Answer, Conversation};
use super::{Stop, Tester};
use crate::codec::cacheprog::Request;

/// Plays one input. Each go command in it gets a run of the program to itself.
#[derive(Default)]
pub(crate) struct Player {
    conversation: Option<Conversation>,
}

impl Player {
    /// `body` must be what `request` says, since the program is blamed for any difference.
    pub fn play(
        &mut self,
        tester: &mut Tester,
        request: Request,
        body: impl Read + Send + 'static,
    ) -> Result<(), Stop> {
        let started = self.conversation.take().map_or_else(|| Conversation::start(tester), Ok);
        let mut conversation = started?;
        let is_announced = conversation.announced(&request.command);
        tester.measures.skipped += u64::from(!is_announced);
        if request.command == "close" {
            conversation.last_id = conversation.last_id.max(request.id.saturating_sub(1));
            return conversation.close(tester);
        }
        if is_announced {
            conversation.send(tester, request, Box::new(body), Answer::Judged)?;
        }
        self.conversation = Some(conversation);
        Ok(())
    }

    /// Ends a go command that sent no `close`.
    pub fn finish(self, tester: &mut Tester) -> Result<(), Stop> {
        self.conversation.map_or(Ok(()), |conversation| conversation.leave(tester))
    }
}
