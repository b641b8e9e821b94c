//! Finds out which reply answers which command, after the capture has missed some of either.
//!
//! A client may send commands without waiting, so the next reply need not answer the latest
//! command. Replies are held until one of two things proves their place:
//!
//! - The server has nothing left to answer, since the client has closed or the connection has
//!   been idle. The last reply then answers the last command, and so on backwards.
//! - Of all the ways to line replies up with commands, only one gives each a reply of its shape.
//!
//! A way to line them up is a *shift*: reply `i` answers command `i + shift`.

use super::command::ReplyShape;
use super::message::RedisMessage;
use crate::codec::resp::Reply;

/// A pause is idleness if it is this long, and this many times what the server takes to answer.
const SHORTEST_PAUSE_NANOS: i64 = 1_000_000;
const PAUSE_TO_DELAY: i64 = 20;
/// A server does not sit on a command for this long, in all, while its client is idle.
const CONVINCING_IDLE_NANOS: i64 = 100_000_000;
/// Shapes are compared whenever this many more replies have come.
const SHAPE_INTERVAL: usize = 128;
const MOST_SHIFTS: usize = 256;

pub(super) struct HeldReply {
    pub reply: Reply,
    pub message: RedisMessage<'static>,
    /// How many commands had been sent when it came.
    asked: usize,
}

pub(super) struct PairingDoubt {
    pub replies: Vec<HeldReply>,
    /// Of each command that expects a reply.
    shapes: Vec<ReplyShape>,
    /// No reply comes before its command, and that bounds the shift.
    highest_shift: isize,
    /// The shift if every reply had answered the oldest command that it could.
    deepest_shift: isize,
    /// Whether the replies to the first commands may be missing.
    lacks_replies: bool,
    latest_time: Option<i64>,
    /// How long the server took, summed over the replies.
    delays: i64,
    idle_nanos: i64,
    pub cost: usize,
}

impl PairingDoubt {
    pub fn new(shapes: Vec<ReplyShape>, lacks_replies: bool) -> Self {
        let highest_shift = if lacks_replies { isize::MAX } else { 0 };
        let (replies, latest_time, delays, idle_nanos, cost) = Default::default();
        Self {
            replies,
            shapes,
            highest_shift,
            deepest_shift: isize::MIN,
            lacks_replies,
            latest_time,
            delays,
            idle_nanos,
            cost,
        }
    }

    pub fn lacks_replies(&self) -> bool {
        self.lacks_replies
    }

    pub fn add_command(&mut self, shape: ReplyShape, time: Option<i64>) {
        self.idle_nanos += self.idleness_until(time);
        self.shapes.push(shape);
        self.latest_time = time;
    }

    pub fn add_reply(&mut self, reply: Reply, message: RedisMessage<'static>) {
        let delay =
            message.time.zip(self.latest_time).map_or(0, |(now, then)| now.saturating_sub(then));
        (self.delays, self.latest_time) = (self.delays.saturating_add(delay.max(0)), message.time);
        self.cost += message.cost();
        self.replies.push(HeldReply { reply, message, asked: self.shapes.len() });
        let shift = self.shift_from_end();
        self.deepest_shift = self.deepest_shift.max(shift);
        if shift < self.highest_shift {
            (self.highest_shift, self.idle_nanos) = (shift, 0);
        }
    }

    fn shift_from_end(&self) -> isize {
        self.shapes.len() as isize - self.replies.len() as isize
    }

    /// The shift that holds if nothing is left to answer, unless the count says that something is.
    pub fn shift_if_drained(&self) -> Option<isize> {
        Some(self.shift_from_end())
            .filter(|&shift| !self.replies.is_empty() && shift == self.highest_shift)
    }

    fn idleness_until(&self, time: Option<i64>) -> i64 {
        let pause = time.zip(self.latest_time).map_or(0, |(now, then)| now.saturating_sub(then));
        let usual_delay = self.delays / self.replies.len().max(1) as i64;
        let is_idle = pause >= SHORTEST_PAUSE_NANOS && pause / PAUSE_TO_DELAY >= usual_delay;
        if is_idle && self.shift_if_drained().is_some() {
            pause.min(CONVINCING_IDLE_NANOS)
        } else {
            0
        }
    }

    /// The shift, if silence until `time` proves it.
    pub fn shift_by_idleness(&self, time: Option<i64>) -> Option<isize> {
        let pause = self.idleness_until(time);
        self.shift_if_drained()
            .filter(|_| pause > 0 && self.idle_nanos + pause >= CONVINCING_IDLE_NANOS)
    }

    /// The shift, if the shapes of the latest replies prove it.
    pub fn shift_by_shapes(&self) -> Option<isize> {
        let count = self.replies.len();
        let shifts = (count / 2).min(MOST_SHIFTS);
        // The true shift must be among those tried, so they reach far beyond any pipeline seen.
        if !count.is_multiple_of(SHAPE_INTERVAL)
            || self.deepest_shift - self.highest_shift > shifts as isize / 4
        {
            return None;
        }
        let is_possible = |shift: &isize| {
            (count - shifts..count).rev().all(|reply| self.fits(reply, *shift) != Some(false))
        };
        let mut possible =
            (0..shifts as isize).map(|less| self.highest_shift - less).filter(is_possible);
        possible.next().filter(|_| possible.next().is_none())
    }

    /// `None` if the reply would answer a command that the capture lacks.
    fn fits(&self, reply: usize, shift: isize) -> Option<bool> {
        let (shape, held) =
            (self.shapes.get(reply.checked_add_signed(shift)?)?, &self.replies[reply]);
        Some(shape.fits(&held.reply, &held.message.bytes))
    }

    /// The first reply from which on each is known to answer the command that `shift` gives it.
    pub fn first_paired(&self, shift: isize) -> usize {
        // The elements of a reply whose start is lost look like replies. They would be paired with
        // that reply's command and those before it, and a command of any shape would not show it.
        let sent_before_gap_ended =
            self.replies.first().filter(|_| self.lacks_replies).map_or(0, |first| first.asked);
        let is_paired = |reply: &usize| {
            let command = reply.wrapping_add_signed(shift);
            self.fits(*reply, shift) == Some(true)
                && (command >= sent_before_gap_ended || self.shapes[command] != ReplyShape::Any)
        };
        self.replies.len() - (0..self.replies.len()).rev().take_while(is_paired).count()
    }
}
