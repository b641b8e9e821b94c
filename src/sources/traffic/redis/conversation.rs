//! A Redis connection: a client's commands and their replies, or a primary's link to a replica.

use std::rc::Rc;

use super::command::CommandKind;
use super::exchange::CommandResult;
use super::message::RedisMessage;
use super::pairing::ReplyPairing;
use super::replication::{self, ArrivingDump, PrimaryLine};
use super::session::Session;
use super::silence::ReplyMode;
use super::stream::{MessageStream, NextMessage};
use super::timeline::is_followed;
use crate::codec::resp::Reply;
use crate::input::ScanStep;
use crate::input::capture::listener::{Gap, Lull};
use crate::input::capture::segment::Ends;
use crate::pipeline::Outcome;
use crate::report::{Code, Finding, Flow, Origin, Reason};
use crate::sources::traffic::scene::TrafficContext;

/// Without its name and its first argument, nothing is known of what a command did.
const VITAL_WORDS: usize = 2;

/// What the side that sends the commands is at.
enum Phase {
    /// It is a client, and the other side replies.
    Client,
    /// It is a primary. What the replica sends holds no data.
    BeforeDump,
    Dump(Box<ArrivingDump>),
    Replicating,
}

pub(crate) struct RedisConversation {
    ends: Ends,
    /// The side that sends the commands.
    sender: usize,
    phase: Phase,
    streams: [MessageStream; 2],
    pairing: ReplyPairing,
    silence: ReplyMode,
    /// Set while the first command of a connection that the capture joined late has not come.
    is_midway: bool,
    /// What the timeline has been told.
    held_since: Option<i64>,
    latest_time: Option<i64>,
}

impl RedisConversation {
    pub fn new(ends: Ends, flows: [Flow; 2], client: usize) -> Self {
        let mut flows = flows.map(Rc::new);
        flows.rotate_left(client);
        let pairing = ReplyPairing::new(Session::new(flows, ends[1 - client], Some(0)));
        let (streams, silence, is_midway, held_since, latest_time) = Default::default();
        Self {
            ends,
            sender: client,
            phase: Phase::Client,
            streams,
            pairing,
            silence,
            is_midway,
            held_since,
            latest_time,
        }
    }

    #[inline]
    pub fn cost(&self) -> usize {
        size_of::<Self>()
            + self.pairing.cost()
            + if matches!(self.phase, Phase::Dump(_)) { ArrivingDump::COST } else { 0 }
    }

    /// Reads as far as it can. `bytes` start at `start`.
    #[inline]
    pub fn read(
        &mut self,
        side: usize,
        bytes: &[u8],
        start: Origin<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome<ScanStep> {
        self.latest_time = self.latest_time.max(start.captured_at);
        let mut step = ScanStep { consumed: 0, needed: 0 };
        while step.consumed < bytes.len() && step.needed == 0 {
            let (rest, origin) =
                (&bytes[step.consumed..], start.at(start.offset + step.consumed as u64, 0));
            let next = match self.phase {
                Phase::Client | Phase::Replicating if side == self.sender => {
                    self.read_command(rest, origin, scene)?
                }
                Phase::Client => self.read_reply(rest, origin, scene)?,
                _ if side == self.sender => self.read_start_of_link(rest, origin, scene)?,
                _ => consumed(rest.len()),
            };
            step = ScanStep { consumed: step.consumed + next.consumed, ..next };
        }
        self.update_hold(scene).map(|()| step)
    }

    #[inline]
    fn read_command(
        &mut self,
        bytes: &[u8],
        origin: Origin<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome<ScanStep> {
        let stream = &mut self.streams[self.sender];
        let was_searching = stream.is_searching;
        match stream.command(bytes, &origin) {
            NextMessage::Whole(message, length) => {
                self.command(&message, origin, scene).map(|()| consumed(length))
            }
            NextMessage::Needs(needed) => Ok(ScanStep { consumed: 0, needed }),
            NextMessage::Skipped(length) => {
                scene.run.pass_over(Reason::DAMAGED_BYTES, length as u64);
                if !was_searching {
                    self.lose_commands(scene)?;
                }
                Ok(consumed(length))
            }
        }
    }

    #[inline]
    fn command(
        &mut self,
        message: &RedisMessage<'_>,
        origin: Origin<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        let is_first_seen = std::mem::take(&mut self.is_midway);
        if is_first_seen && origin.offset > 0 {
            let skipped = Origin { offset: 0, length: origin.offset, ..origin };
            scene.run.finding(Finding::new(
                Code::CAPTURE_GAP,
                skipped,
                "the capture starts inside a command",
            ))?;
        }
        self.pairing.pause_until(message.time, scene)?;
        let words = self.streams[self.sender].words(message);
        let mut sent = self.pairing.session.send(message, &words, scene)?;
        match sent.kind {
            _ if matches!(self.phase, Phase::Replicating) => {
                return self.pairing.session.settle(sent, CommandResult::Replicated, scene);
            }
            CommandKind::Sync => {
                return self.become_link(1 - self.sender, Phase::BeforeDump, scene);
            }
            CommandKind::Acknowledgment => {
                return self.become_link(1 - self.sender, Phase::Replicating, scene);
            }
            // Clients say this first, so only the handshake is missing.
            CommandKind::Hello
                if is_first_seen && origin.offset == 0 && !self.pairing.has_heard_server() =>
            {
                self.pairing.start_afresh()
            }
            CommandKind::Read => {}
            _ => self.pairing.session.note_writer(message, &words, scene),
        }
        sent.is_silent = self.silence.covers(sent.kind);
        self.pairing.command(sent, scene)
    }

    #[inline]
    fn read_reply(
        &mut self,
        bytes: &[u8],
        origin: Origin<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome<ScanStep> {
        let stream = &mut self.streams[1 - self.sender];
        let was_searching = stream.is_searching;
        let (reply, message, length) = match stream.reply(bytes, &origin) {
            NextMessage::Whole((reply, message), length) => (reply, message, length),
            NextMessage::Needs(needed) => return Ok(ScanStep { consumed: 0, needed }),
            NextMessage::Skipped(length) => {
                scene.run.pass_over(Reason::DAMAGED_BYTES, length as u64);
                if !was_searching {
                    self.pairing.lose_replies(scene)?;
                }
                return Ok(consumed(length));
            }
        };
        if is_acknowledgment(&reply, &message) {
            // The capture has joined a link late, and taken the primary for a client.
            self.pairing.settle_all(CommandResult::Replicated, scene)?;
            self.become_link(self.sender, Phase::Replicating, scene)?;
            return Ok(consumed(length));
        } else if reply == Reply::Error && self.silence.is_refused_by(&message.bytes) {
            self.silence = ReplyMode::default();
            self.pairing.give_up(scene)?;
        }
        self.pairing.reply(reply, message, scene).map(|()| consumed(length))
    }

    fn read_start_of_link(
        &mut self,
        bytes: &[u8],
        origin: Origin<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome<ScanStep> {
        if let Phase::Dump(dump) = &mut self.phase {
            let (length, is_whole) = dump.extend(bytes)?;
            if is_whole {
                self.end_dump(true, scene)?;
            }
            return Ok(ScanStep {
                consumed: length,
                needed: if is_whole { 0 } else { bytes.len() - length + 1 },
            });
        }
        let length;
        (self.phase, length) = match replication::read_line(bytes, origin.offset) {
            PrimaryLine::Incomplete => {
                return Ok(ScanStep { consumed: 0, needed: bytes.len() + 1 });
            }
            PrimaryLine::Skipped(length) => (Phase::BeforeDump, length),
            PrimaryLine::Dump(dump, length) => (Phase::Dump(dump), length),
            PrimaryLine::Commands => (Phase::Replicating, 0),
            PrimaryLine::Refused(length) => {
                self.hand_commands_to(1 - self.sender, 1 - self.sender, scene)?;
                (Phase::Client, length)
            }
        };
        Ok(consumed(length))
    }

    fn become_link(
        &mut self,
        primary: usize,
        phase: Phase,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        if primary == self.sender {
            self.pairing.session.set_server(self.ends[primary]);
        } else {
            self.hand_commands_to(primary, 1 - primary, scene)?;
        }
        self.phase = phase;
        Ok(())
    }

    /// From now on `sender` sends the commands. They change the keys of the side that `client` is not.
    fn hand_commands_to(
        &mut self,
        sender: usize,
        client: usize,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        self.finish(scene)?;
        let [commands, replies] = self.pairing.session.flows.clone();
        // A primary selects a database before its first write.
        self.pairing =
            ReplyPairing::new(Session::new([replies, commands], self.ends[1 - client], None));
        self.sender = sender;
        Ok(())
    }

    fn end_dump(&mut self, is_whole: bool, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        match std::mem::replace(&mut self.phase, Phase::Replicating) {
            Phase::Dump(dump) => {
                dump.read(is_whole, self.latest_time, &self.pairing.session, scene)
            }
            _ => Ok(()),
        }
    }

    fn lose_commands(&mut self, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        self.silence.skips_next = false;
        let lost = self.pairing.session.send_lost(self.latest_time);
        self.pairing.command(lost, scene)
    }

    /// Bytes to stand for a gap behind `left`, if it hides no message. See [`MessageStream::bridge`].
    pub fn bridge(
        &mut self,
        side: usize,
        left: &[u8],
        offset: u64,
        missing: u64,
    ) -> Option<Vec<u8>> {
        let vital = match self.phase {
            Phase::Client | Phase::Replicating if side == self.sender && left.starts_with(b"*") => {
                VITAL_WORDS
            }
            Phase::Client if side != self.sender => 0,
            _ => return None,
        };
        self.streams[side].bridge(left, offset, missing, vital)
    }

    /// Gives up `left`, which a gap follows. Returns how much of it is the start of a message.
    pub fn interrupt(
        &mut self,
        side: usize,
        left: &[u8],
        gap: Gap,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome<usize> {
        let was_searching = self.streams[side].is_searching;
        match (&self.phase, gap) {
            (_, Gap::End) => return Ok(left.len()),
            (Phase::Client, Gap::Start) if side != self.sender => {
                self.pairing.start_replies_midway(scene)?
            }
            (Phase::Client, _) if side != self.sender => self.pairing.lose_replies(scene)?,
            _ if side != self.sender => return Ok(0),
            (Phase::BeforeDump | Phase::Dump(_), _) => self.end_dump(false, scene)?,
            _ => self.lose_commands(scene)?,
        }
        self.is_midway |= gap == Gap::Start && side == self.sender;
        self.streams[side].lose_place();
        self.update_hold(scene).map(|()| if was_searching { 0 } else { left.len() })
    }

    pub fn lull(&mut self, lull: Lull, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        match lull {
            Lull::SilentUntil(time) => self.pairing.pause_until(Some(time), scene),
            Lull::Idle => self.pairing.rest(scene),
            Lull::ClosedBy(side) => self.pairing.close(side == self.sender, scene),
            Lull::ShortOfMemory => self.pairing.free_memory(scene),
        }?;
        self.update_hold(scene)
    }

    /// The connection or the capture has ended.
    pub fn finish(&mut self, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        if matches!(self.phase, Phase::Dump(_)) {
            self.end_dump(false, scene)?;
        }
        self.pairing.settle_all(CommandResult::Unknown, scene)?;
        self.pairing.session.end_transaction(CommandResult::Aborted, scene)?;
        self.pairing.session.leave_timeline(scene);
        self.update_hold(scene)
    }

    #[inline]
    fn update_hold(&mut self, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        let since = self.pairing.held_since().filter(|_| is_followed(scene.run));
        if since == self.held_since {
            return Ok(());
        }
        let (connection, before) = (
            self.pairing.session.flows[0].connection,
            std::mem::replace(&mut self.held_since, since),
        );
        scene.survey.timeline.move_hold(connection, before, since, scene.source, scene.run)
    }
}

fn consumed(length: usize) -> ScanStep {
    ScanStep { consumed: length, needed: 0 }
}

#[inline]
fn is_acknowledgment(reply: &Reply, message: &RedisMessage<'_>) -> bool {
    let is = |word: &Reply, known: &[u8]| matches!(word, Reply::Bulk(range) if message.bytes[range.clone()].eq_ignore_ascii_case(known));
    matches!(reply, Reply::Array(words) if words.len() > 2 && is(&words[0], b"REPLCONF") && is(&words[1], b"ACK"))
}
