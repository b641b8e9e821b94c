//! Gives each command its reply, or says that it has none.

use std::collections::VecDeque;

use super::command::{CommandKind, Sent};
use super::doubt::PairingDoubt;
use super::exchange::{CommandResult, ServerAnswer};
use super::message::RedisMessage;
use super::session::Session;
use super::unasked::{self, Unasked};
use crate::codec::resp::Reply;
use crate::pipeline::Outcome;
use crate::report::Reason;
use crate::sources::traffic::scene::TrafficContext;

/// Beyond this, what waits is given up.
const MOST_WAITING_BYTES: usize = 8 << 20;

pub(super) struct ReplyPairing {
    pub session: Session,
    waiting: VecDeque<Sent>,
    waiting_cost: usize,
    /// Set while it is not known which command the next reply answers.
    doubt: Option<Box<PairingDoubt>>,
    /// Whether the client has ever subscribed, or may have, and whether it is now.
    may_be_subscribed: bool,
    is_subscribed: bool,
    has_heard_server: bool,
}

impl ReplyPairing {
    pub fn new(session: Session) -> Self {
        let (waiting, waiting_cost, doubt, may_be_subscribed, is_subscribed, has_heard_server) =
            Default::default();
        Self {
            session,
            waiting,
            waiting_cost,
            doubt,
            may_be_subscribed,
            is_subscribed,
            has_heard_server,
        }
    }

    #[inline]
    pub fn cost(&self) -> usize {
        self.waiting_cost + self.doubt.as_ref().map_or(0, |doubt| doubt.cost) + self.session.cost()
    }

    pub fn has_heard_server(&self) -> bool {
        self.has_heard_server
    }

    /// The time of the oldest command, if it may be long before its outcome is told.
    #[inline]
    pub fn held_since(&self) -> Option<i64> {
        self.waiting
            .front()
            .filter(|_| self.doubt.is_some() || !self.has_heard_server)?
            .message
            .time
    }

    /// The bytes that seemed to come late are the start of the connection after all.
    pub fn start_afresh(&mut self) {
        self.doubt = None;
        self.session.start_afresh();
    }

    /// Call it before a command, and whenever there has been none until `time`.
    #[inline]
    pub fn pause_until(
        &mut self,
        time: Option<i64>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        let shift = self.doubt.as_ref().and_then(|doubt| doubt.shift_by_idleness(time));
        shift.map_or(Ok(()), |shift| self.end_doubt(shift, scene))
    }

    /// The server is taken to have nothing left to answer.
    pub fn rest(&mut self, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        let shift = self.doubt.as_ref().and_then(|doubt| doubt.shift_if_drained());
        shift.map_or(Ok(()), |shift| self.end_doubt(shift, scene))
    }

    #[inline(always)]
    pub fn command(&mut self, sent: Sent, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        if let Some(doubt) = self.doubt.as_mut().filter(|_| !sent.is_silent) {
            doubt.add_command(sent.shape, sent.message.time);
        }
        let breaks_count = self.doubt.is_some() && breaks_count(&sent);
        self.may_be_subscribed |=
            matches!(sent.kind, CommandKind::Subscription | CommandKind::Lost);
        self.waiting_cost += sent.message.cost();
        self.waiting.push_back(sent);
        if breaks_count || self.waiting_cost > MOST_WAITING_BYTES && self.waiting.len() > 1 {
            return self.give_up(scene);
        }
        self.settle_silent(scene)
    }

    /// The capture lacks any number of replies here.
    pub fn lose_replies(&mut self, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        if self.doubt.as_ref().is_some_and(|doubt| !doubt.replies.is_empty()) {
            self.give_up(scene)?;
        }
        self.begin_doubt(true, scene)
    }

    /// The capture lacks the replies before its first one.
    pub fn start_replies_midway(&mut self, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        if self.doubt.is_some() { Ok(()) } else { self.begin_doubt(true, scene) }
    }

    fn begin_doubt(&mut self, lacks_replies: bool, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        for _ in 0..self.waiting.iter().rposition(breaks_count).map_or(0, |last| last + 1) {
            self.settle_first(CommandResult::Unknown, scene)?;
        }
        let shapes = self.waiting.iter().filter(|sent| !sent.is_silent).map(|sent| sent.shape);
        self.doubt = Some(Box::new(PairingDoubt::new(shapes.collect(), lacks_replies)));
        Ok(())
    }

    /// Stops waiting for anything. Replies that are still to come will have no command.
    pub fn give_up(&mut self, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        let lacks_replies = self
            .doubt
            .as_ref()
            .is_some_and(|doubt| doubt.lacks_replies() && doubt.replies.is_empty());
        self.settle_all(CommandResult::Unknown, scene)?;
        self.begin_doubt(lacks_replies, scene)
    }

    /// Commands that wait in the ordinary way cost little, and are kept.
    pub fn free_memory(&mut self, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        if self.doubt.is_some() || !self.has_heard_server { self.give_up(scene) } else { Ok(()) }
    }

    pub fn settle_all(
        &mut self,
        result: CommandResult<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        for held in self.doubt.take().into_iter().flat_map(|doubt| doubt.replies) {
            self.show_unpaired(&held.reply, &held.message, scene)?;
        }
        (0..self.waiting.len()).try_for_each(|_| self.settle_first(result, scene))
    }

    /// The connection has closed in good order, so the capture has every reply that was sent.
    pub fn close(&mut self, is_by_client: bool, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        let has_quit = self.waiting.back().is_some_and(|sent| sent.kind == CommandKind::Quit);
        let shift = self.doubt.as_ref().and_then(|doubt| doubt.shift_if_drained());
        match shift.filter(|_| is_by_client || has_quit) {
            Some(shift) => self.end_doubt(shift, scene),
            None if self.doubt.is_none() => self.settle_all(CommandResult::NoReply, scene),
            None => Ok(()),
        }
    }

    #[inline]
    pub fn reply(
        &mut self,
        reply: Reply,
        message: RedisMessage<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        self.has_heard_server = true;
        let may_be_subscribed = self.may_be_subscribed && !self.expects_array(&reply);
        if let Some(unasked) = unasked::classify(&reply, &message.bytes, may_be_subscribed) {
            return self.take_unasked(unasked, &reply, &message, scene);
        }
        if self.doubt.is_none() {
            match self.waiting.front() {
                Some(sent) if is_answered_by(sent, &reply, &message) => {
                    self.settle_first(
                        CommandResult::Answered(ServerAnswer { reply: &reply, message: &message }),
                        scene,
                    )?;
                    return self.settle_silent(scene);
                }
                _ => self.give_up(scene)?,
            }
        }
        let Some(doubt) = &mut self.doubt else { return Ok(()) };
        doubt.add_reply(reply, message.to_static());
        match doubt.shift_by_shapes() {
            Some(shift) => self.end_doubt(shift, scene),
            None if doubt.cost > MOST_WAITING_BYTES || self.waiting.is_empty() => {
                self.give_up(scene)
            }
            None => Ok(()),
        }
    }

    /// Whether an array answers a command, whatever it holds.
    fn expects_array(&self, reply: &Reply) -> bool {
        let is_due = |sent: &Sent| {
            matches!((sent.kind, reply), (CommandKind::Plain | CommandKind::Read, Reply::Array(_)))
        };
        self.doubt.is_none() && !self.is_subscribed && self.waiting.front().is_some_and(is_due)
    }

    #[cold]
    fn take_unasked(
        &mut self,
        unasked: Unasked<'_>,
        reply: &Reply,
        message: &RedisMessage<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        match unasked {
            Unasked::MonitorLine => scene.run.pass_over(Reason::MONITOR_LINES, 1),
            Unasked::Message => {
                self.is_subscribed = true;
                let array = unasked::push_as_array(&message.bytes);
                self.session.show_keyless(
                    ServerAnswer { reply: array.as_ref().unwrap_or(reply), message },
                    scene,
                )?;
            }
            Unasked::Confirmation { name, channel, are_any_left } => {
                self.is_subscribed = are_any_left;
                let is_last_for = |sent: &Sent| {
                    let words = sent.message.words();
                    sent.kind == CommandKind::Subscription
                        && words[0].eq_ignore_ascii_case(name)
                        && (words.len() == 1 || words.last().copied() == channel)
                };
                if self.doubt.is_none() && self.waiting.front().is_some_and(is_last_for) {
                    self.settle_first(CommandResult::NoReply, scene)?;
                    self.settle_silent(scene)?;
                }
            }
        }
        Ok(())
    }

    /// Pairs the replies that were held. Commands beyond them go on waiting.
    fn end_doubt(&mut self, shift: isize, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        let Some(doubt) = self.doubt.take() else { return Ok(()) };
        let first = doubt.first_paired(shift);
        if first == doubt.replies.len() {
            self.doubt = Some(doubt);
            return self.give_up(scene);
        }
        let (unpaired, paired) = doubt.replies.split_at(first);
        unpaired
            .iter()
            .try_for_each(|held| self.show_unpaired(&held.reply, &held.message, scene))?;
        let unanswered = (0..first.wrapping_add_signed(shift)).map(|_| CommandResult::Unknown);
        let answered = paired.iter().map(|held| {
            CommandResult::Answered(ServerAnswer { reply: &held.reply, message: &held.message })
        });
        for result in unanswered.chain(answered) {
            self.settle_silent(scene)?;
            self.settle_first(result, scene)?;
        }
        self.settle_silent(scene)
    }

    /// Settles the oldest commands, as long as they expect no reply.
    #[inline(always)]
    fn settle_silent(&mut self, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        while let Some(sent) = self.waiting.front().filter(|sent| sent.is_silent) {
            if sent.kind == CommandKind::Lost {
                self.begin_doubt(false, scene)?;
            } else {
                self.settle_first(CommandResult::NoReply, scene)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn settle_first(
        &mut self,
        result: CommandResult<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        let Some(sent) = self.waiting.pop_front() else { return Ok(()) };
        self.waiting_cost -= sent.message.cost();
        let result = if sent.is_silent && matches!(result, CommandResult::Unknown) {
            CommandResult::NoReply
        } else {
            result
        };
        scene.run.pass_over(
            Reason::UNANSWERED_COMMANDS,
            matches!(result, CommandResult::Unknown).into(),
        );
        self.session.settle(sent, result, scene)
    }

    fn show_unpaired(
        &self,
        reply: &Reply,
        message: &RedisMessage<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        scene.run.pass_over(Reason::UNPAIRED_REPLIES, 1);
        self.session.show_keyless(ServerAnswer { reply, message }, scene)
    }
}

/// Whether replies cannot be counted across this command while there is doubt.
fn breaks_count(sent: &Sent) -> bool {
    matches!(sent.kind, CommandKind::Lost | CommandKind::Subscription | CommandKind::RepliesOn)
}

#[inline]
fn is_answered_by(sent: &Sent, reply: &Reply, message: &RedisMessage<'_>) -> bool {
    match sent.kind {
        // It is refused, or queued in a transaction. Its confirmations are no replies.
        CommandKind::Subscription => matches!(reply, Reply::Error | Reply::Status(_)),
        _ => !sent.shape.rules_out(reply, &message.bytes),
    }
}
