//! Keeps the changes of all connections in the order in which they took effect.
//!
//! A connection that is in doubt tells its changes late. Until it has, those of the others wait
//! here, or an old write would be replayed over a newer one.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::net::SocketAddr;
use std::rc::Rc;

use super::exchange::{CommandResult, Effects, Exchange, ServerAnswer};
use super::message::RedisMessage;
use crate::codec::resp::Reply;
use crate::pipeline::{Outcome, Run};
use crate::report::{Code, Finding, Flow, Origin};
use crate::sources::accesses::AccessFinder;

/// Whether the sink needs the commands in the order in which they took effect.
#[inline]
pub(super) fn is_followed(run: &Run<'_>) -> bool {
    run.needs.redis_state || run.needs.accesses
}

/// Where the writes of a server are seen. Replaying them from two places would apply them twice.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Writer {
    Clients,
    /// The connection of a replica.
    Link(u64),
}

enum TrafficEvent {
    Exchange {
        command: RedisMessage<'static>,
        db: Option<u32>,
        result: OwnedResult,
    },
    /// A finding that says that changes may be missing here.
    Loss {
        code: Code,
        message: String,
        offset: u64,
        length: u64,
        time: Option<i64>,
    },
}

enum OwnedResult {
    /// The commands of a transaction share one message.
    Answered(Reply, Rc<RedisMessage<'static>>),
    Other(CommandResult<'static>),
}

struct WaitingEvent {
    event: TrafficEvent,
    flow: Rc<Flow>,
    cost: usize,
}

#[derive(Default)]
pub(crate) struct Timeline {
    /// The time and number of each connection that owes changes.
    holds: BTreeSet<(i64, u64)>,
    /// By time, and then in the order of their coming.
    waiting: BTreeMap<(i64, u64), WaitingEvent>,
    count: u64,
    cost: usize,
    /// The reply that was kept last, and its connection.
    latest_reply: Option<(u64, Rc<RedisMessage<'static>>)>,
    writers: HashMap<SocketAddr, Writer>,
    accesses: AccessFinder,
}

impl Timeline {
    /// Returns whether the server's writes are taken from `writer`. Clients go before a link.
    pub(super) fn add_writer(&mut self, server: SocketAddr, writer: Writer) -> bool {
        let chosen = self.writers.entry(server).or_insert(writer);
        if writer == Writer::Clients {
            *chosen = writer;
        }
        *chosen == writer
    }

    pub(super) fn remove_link(&mut self, server: SocketAddr, connection: u64) {
        if self.writers.get(&server) == Some(&Writer::Link(connection)) {
            self.writers.remove(&server);
        }
    }

    /// A connection now owes the changes since another time, or none.
    pub(super) fn move_hold(
        &mut self,
        connection: u64,
        from: Option<i64>,
        to: Option<i64>,
        source: &str,
        run: &mut Run<'_>,
    ) -> Outcome {
        from.map(|time| self.holds.remove(&(time, connection)));
        self.holds.extend(to.map(|time| (time, connection)));
        self.release(source, run)
    }

    /// Where to tell an access at once. `None` while a connection owes changes.
    #[inline]
    pub(super) fn accesses_unless_held(&mut self) -> Option<&mut AccessFinder> {
        self.holds.is_empty().then_some(&mut self.accesses)
    }

    /// `effects` are those of the exchange, and took effect at `time`.
    #[inline]
    pub(super) fn tell(
        &mut self,
        exchange: Exchange<'_>,
        effects: &Effects<'_>,
        time: i64,
        (source, flow): (&str, &Rc<Flow>),
        run: &mut Run<'_>,
    ) -> Outcome {
        if self.holds.is_empty() {
            return exchange.tell(effects, (source, flow), &mut self.accesses, run);
        }
        self.hold_back(exchange, time, flow);
        self.release(source, run)
    }

    #[inline(never)]
    fn hold_back(&mut self, exchange: Exchange<'_>, time: i64, flow: &Rc<Flow>) {
        let mut cost = exchange.command.cost();
        let result = match exchange.result {
            CommandResult::Answered(ServerAnswer { reply, message }) => {
                let is_same = |(connection, kept): &mut (u64, Rc<RedisMessage<'_>>)| {
                    (*connection, kept.offset) == (flow.connection, message.offset)
                };
                let shared = self.latest_reply.take_if(is_same).unwrap_or_else(|| {
                    cost += message.cost();
                    (flow.connection, Rc::new(message.to_static()))
                });
                OwnedResult::Answered(reply.clone(), self.latest_reply.insert(shared).1.clone())
            }
            CommandResult::Aborted => OwnedResult::Other(CommandResult::Aborted),
            CommandResult::NoReply | CommandResult::Unknown => {
                OwnedResult::Other(CommandResult::Unknown)
            }
            CommandResult::Replicated => OwnedResult::Other(CommandResult::Replicated),
        };
        let event = TrafficEvent::Exchange {
            command: exchange.command.to_static(),
            db: exchange.db,
            result,
        };
        self.add(time, WaitingEvent { event, flow: flow.clone(), cost });
    }

    /// Reports that a flow lacks bytes, after the changes that came before them.
    pub fn report_loss(&mut self, finding: Finding<'_>, run: &mut Run<'_>) -> Outcome {
        let latest = self.waiting.last_key_value().map(|((time, _), _)| *time);
        let Some((latest, flow)) = latest.zip(finding.origin.flow) else {
            return run.finding(finding);
        };
        let Origin { source, offset, length, captured_at: time, .. } = finding.origin;
        let cost = size_of::<WaitingEvent>() + finding.message.len() + flow.name.len();
        let event = TrafficEvent::Loss {
            code: finding.code,
            message: finding.message,
            offset,
            length,
            time,
        };
        self.add(latest, WaitingEvent { event, flow: Rc::new(flow.clone()), cost });
        self.release(source, run)
    }

    fn add(&mut self, time: i64, waiting: WaitingEvent) {
        (self.count, self.cost) = (self.count + 1, self.cost + waiting.cost);
        self.waiting.insert((time, self.count), waiting);
    }

    pub fn release_all(&mut self, source: &str, run: &mut Run<'_>) -> Outcome {
        self.holds.clear();
        self.release(source, run)?;
        self.release_accesses(source, run)
    }

    /// No command that is still to come follows from those that were told.
    pub fn release_accesses(&mut self, source: &str, run: &mut Run<'_>) -> Outcome {
        self.accesses.flush(source, run)
    }

    /// Tells what no connection can come before any more, and what there is no room for.
    fn release(&mut self, source: &str, run: &mut Run<'_>) -> Outcome {
        while let Some(first) = self.waiting.first_entry() {
            let is_held = self.holds.first().is_some_and(|(since, _)| *since <= first.key().0);
            if is_held && self.cost <= run.settings.limits.flow_memory {
                break;
            }
            let WaitingEvent { event, flow, cost } = first.remove();
            self.cost -= cost;
            event.tell(source, &flow, &mut self.accesses, run)?;
        }
        Ok(())
    }
}

impl TrafficEvent {
    fn tell(
        self,
        source: &str,
        flow: &Rc<Flow>,
        accesses: &mut AccessFinder,
        run: &mut Run<'_>,
    ) -> Outcome {
        match self {
            Self::Loss { code, message, offset, length, time } => {
                let origin = Origin {
                    offset,
                    length,
                    flow: Some(flow),
                    captured_at: time,
                    ..Origin::of(source)
                };
                run.finding(Finding::new(code, origin, message))
            }
            Self::Exchange { command, db, result } => {
                let result = match &result {
                    OwnedResult::Answered(reply, message) => {
                        CommandResult::Answered(ServerAnswer { reply, message })
                    }
                    OwnedResult::Other(result) => *result,
                };
                let exchange = Exchange { command: &command, db, result };
                let words = command.words();
                let (words, changes) = (&words[..], &exchange.changes(&words)[..]);
                let effects = Effects { words, changes, are_values_sound: false };
                exchange.tell(&effects, (source, flow), accesses, run)
            }
        }
    }
}
