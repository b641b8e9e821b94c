//! What the server keeps for a connection: its database, and its open transaction.

use std::net::SocketAddr;
use std::rc::Rc;

use super::command::{CommandKind, Sent, classify, is_queued};
use super::exchange::{CommandResult, Effects, Exchange, ServerAnswer};
use super::message::RedisMessage;
use super::timeline::{Writer, is_followed};
use super::usual_read;
use crate::codec::resp::Reply;
use crate::input::redis::change::KeyAction;
use crate::pipeline::{Outcome, RedisEvent};
use crate::report::{Flow, Reason};
use crate::sources::traffic::scene::TrafficContext;

/// A longer transaction is not waited for.
const MOST_QUEUED_BYTES: usize = 16 << 20;

pub(super) struct Session {
    /// The direction of the commands, and that of the replies.
    pub flows: [Rc<Flow>; 2],
    /// The server whose keys the commands change.
    server: SocketAddr,
    db: Option<u32>,
    /// How many commands that may change the database have not been settled.
    unsettled_selects: usize,
    /// The commands since `MULTI`, whose replies come with that of `EXEC`.
    queued: Option<Vec<Sent>>,
    queued_cost: usize,
    has_written: bool,
    /// When the latest change took effect, so that a connection's changes stay in order.
    latest_time: i64,
}

impl Session {
    pub fn new(flows: [Rc<Flow>; 2], server: SocketAddr, db: Option<u32>) -> Self {
        let (unsettled_selects, queued, queued_cost, has_written, latest_time) = Default::default();
        Self { flows, server, db, unsettled_selects, queued, queued_cost, has_written, latest_time }
    }

    pub fn cost(&self) -> usize {
        self.queued_cost
    }

    pub fn set_server(&mut self, server: SocketAddr) {
        self.server = server;
    }

    pub fn start_afresh(&mut self) {
        self.db = Some(0);
    }

    /// Takes note of a command as it is sent. `words` are its own.
    #[inline(always)]
    pub fn send(
        &mut self,
        message: &RedisMessage<'_>,
        words: &[&[u8]],
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome<Sent> {
        let (kind, shape) = classify(words);
        let is_shown = self.unsettled_selects == 0;
        if is_shown && kind != CommandKind::Read && !scene.run.settings.redis.skips_command(words) {
            let exchange =
                Exchange { command: message, db: self.db, result: CommandResult::Unknown };
            exchange.show_written(words, (scene.source, &self.flows[0]), scene.run)?;
        }
        self.unsettled_selects += usize::from(kind.may_change_database());
        Ok(Sent { message: message.to_static(), kind, shape, is_silent: false, is_shown })
    }

    /// Stands for commands that the capture lacks.
    pub fn send_lost(&mut self, time: Option<i64>) -> Sent {
        self.unsettled_selects += 1;
        Sent::lost(time)
    }

    /// Takes the commands in the order in which they were sent, each with its own reply.
    #[inline(always)]
    pub fn settle(
        &mut self,
        sent: Sent,
        result: CommandResult<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        let answer = if let CommandResult::Answered(answer) = result { Some(answer) } else { None };
        if let Some((now, then)) =
            answer.and_then(|answer| answer.message.time).zip(sent.message.time)
        {
            scene.run.sink.redis(RedisEvent::Latency { nanos: now.saturating_sub(then).max(0) })?;
        }
        let is_refused = answer.is_some_and(|answer| *answer.reply == Reply::Error);
        let is_queued = answer
            .map_or(self.queued.is_some(), |answer| is_queued(answer.reply, &answer.message.bytes));
        match sent.kind {
            CommandKind::Exec => return self.run_transaction(result, scene),
            _ if is_refused => {}
            CommandKind::Multi => _ = self.queued.get_or_insert_default(),
            CommandKind::Discard | CommandKind::Reset => {
                self.end_transaction(CommandResult::Aborted, scene)?
            }
            CommandKind::Empty | CommandKind::Quit => {}
            CommandKind::Lost => self.end_transaction(CommandResult::Unknown, scene)?,
            _ if is_queued && self.queued_cost < MOST_QUEUED_BYTES => {
                self.queued_cost += sent.message.cost();
                self.queued.get_or_insert_default().push(sent);
                return Ok(());
            }
            _ if is_queued => {
                scene.run.pass_over(
                    Reason::UNANSWERED_COMMANDS,
                    self.queued.iter().flatten().count() as u64 + 1,
                );
                self.end_transaction(CommandResult::Unknown, scene)?;
                return self.apply(&sent, CommandResult::Unknown, scene);
            }
            // It was run at once, so a `MULTI` whose reply is not known had been refused.
            _ => self.end_transaction(CommandResult::Unknown, scene)?,
        }
        self.apply(&sent, result, scene)
    }

    fn run_transaction(
        &mut self,
        result: CommandResult<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        let CommandResult::Answered(answer) = result else {
            return self.end_transaction(result, scene);
        };
        let Reply::Array(replies) = answer.reply else {
            return self.end_transaction(CommandResult::Aborted, scene);
        };
        // The capture may lack the first commands, but it has the last.
        let queued = self.queued.as_deref().unwrap_or_default();
        let own = replies.len().checked_sub(queued.len()).map(|lacking| &replies[lacking..]);
        let fits = |(sent, reply): (&Sent, &Reply)| {
            sent.kind != CommandKind::Subscription
                && !sent.shape.rules_out(reply, &answer.message.bytes)
        };
        let own = own.filter(|own| queued.iter().zip(*own).all(fits));
        let unpaired = &replies[..replies.len() - own.map_or(0, <[Reply]>::len)];
        scene.run.pass_over(Reason::UNPAIRED_REPLIES, unpaired.len() as u64);
        unpaired
            .iter()
            .try_for_each(|reply| self.show_keyless(ServerAnswer { reply, ..answer }, scene))?;
        let Some(own) = own else { return self.end_transaction(CommandResult::Unknown, scene) };
        let mut pairs = self.take_queued().into_iter().zip(own);
        pairs.try_for_each(|(sent, reply)| {
            self.apply(&sent, CommandResult::Answered(ServerAnswer { reply, ..answer }), scene)
        })
    }

    /// Gives every queued command the same fate.
    #[inline]
    pub fn end_transaction(
        &mut self,
        result: CommandResult<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        if self.queued.is_none() {
            return Ok(());
        }
        self.take_queued().iter().try_for_each(|sent| self.apply(sent, result, scene))
    }

    fn take_queued(&mut self) -> Vec<Sent> {
        self.queued_cost = 0;
        self.queued.take().unwrap_or_default()
    }

    #[inline]
    fn apply(
        &mut self,
        sent: &Sent,
        result: CommandResult<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        if let CommandResult::Answered(answer) = result
            && usual_read::take(sent, answer, self.db, &self.flows, scene)?
        {
            self.latest_time = self.latest_time.max(answer.message.time.unwrap_or(0));
            return Ok(());
        }
        self.apply_any(sent, result, scene)
    }

    #[inline(never)]
    fn apply_any(
        &mut self,
        sent: &Sent,
        result: CommandResult<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        if sent.kind.may_change_database() {
            self.change_database(sent.kind, result);
            return Ok(());
        }
        let (exchange, words) =
            (Exchange { command: &sent.message, db: self.db, result }, sent.message.words());
        if scene.run.settings.redis.skips_command(&words) {
            return Ok(());
        }
        if !sent.is_shown && sent.kind != CommandKind::Read {
            // An aborted transaction may have selected another database for it.
            let db = self.db.filter(|_| !matches!(result, CommandResult::Aborted));
            Exchange { db, result: CommandResult::Unknown, ..exchange }.show_written(
                &words,
                (scene.source, &self.flows[0]),
                scene.run,
            )?;
        }
        let changes = exchange.changes(&words);
        let are_values_sound =
            exchange.show_read(&words, &changes, (scene.source, &self.flows[1]), scene.run)?;
        // A read that has no answer changes nothing, but is an access all the same.
        let may_be_access =
            scene.run.needs.accesses && !matches!(result, CommandResult::Replicated);
        if !is_followed(scene.run) || changes.is_empty() && !may_be_access {
            return Ok(());
        }
        if matches!(result, CommandResult::Replicated) && !self.is_only_path(scene) {
            scene.run.pass_over(Reason::REPLICATED_WRITES, scene.run.needs.redis_state.into());
            return Ok(());
        }
        let time = exchange.answer().map_or(sent.message.time, |answer| answer.message.time);
        self.latest_time = self.latest_time.max(time.unwrap_or(0));
        scene.survey.timeline.tell(
            exchange,
            &Effects { words: &words, changes: &changes, are_values_sound },
            self.latest_time,
            (scene.source, &self.flows[0]),
            scene.run,
        )
    }

    fn change_database(&mut self, kind: CommandKind, result: CommandResult<'_>) {
        self.unsettled_selects -= 1;
        let wanted = match kind {
            CommandKind::Select(db) => db,
            CommandKind::Reset => Some(0),
            _ => None,
        };
        self.db = match result {
            CommandResult::Answered(ServerAnswer { reply: Reply::Error, .. })
            | CommandResult::Aborted => self.db,
            CommandResult::Answered(_) | CommandResult::Replicated => wanted,
            CommandResult::NoReply | CommandResult::Unknown => wanted.filter(|_| wanted == self.db),
        };
    }

    /// Notes a client's first write. That is before its reply, since a replica may get it sooner.
    pub fn note_writer(
        &mut self,
        message: &RedisMessage<'_>,
        words: &[&[u8]],
        scene: &mut TrafficContext<'_, '_>,
    ) {
        if is_followed(scene.run) && !self.has_written {
            let changes =
                Exchange { command: message, db: self.db, result: CommandResult::Unknown }
                    .changes(words);
            self.has_written =
                changes.iter().any(|change| !matches!(change.action, KeyAction::Read(_)));
            if self.has_written {
                scene.survey.timeline.add_writer(self.server, Writer::Clients);
            }
        }
    }

    /// For a replica's link: whether no other connection shows the same writes.
    pub fn is_only_path(&self, scene: &mut TrafficContext<'_, '_>) -> bool {
        scene.survey.timeline.add_writer(self.server, Writer::Link(self.flows[0].connection))
    }

    pub fn leave_timeline(&self, scene: &mut TrafficContext<'_, '_>) {
        scene.survey.timeline.remove_link(self.server, self.flows[0].connection);
    }

    pub fn show_keyless(
        &self,
        answer: ServerAnswer<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        answer.show_frames(&|| None, None, (scene.source, &self.flows[1]), scene.run)
    }
}
