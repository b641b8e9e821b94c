//! Redis traffic: the frames in commands and replies, and what each command did.

use std::collections::VecDeque;
use std::ops::Range;

use super::protocol::find_frame_reply;
use crate::audit::gates::Candidate;
use crate::codec::casc::{self, MAGIC};
use crate::codec::keys::{Role, StorageKey};
use crate::codec::parse_ascii;
use crate::codec::resp::{self, Reply, RespError};
use crate::formats::Content;
use crate::input::Step;
use crate::input::redis::Entry;
use crate::input::redis::change::{Action, Change, Command, Expiry, upper_name};
use crate::inspect::{Outcome, Record, Run};
use crate::report::{Code, Finding, Flow, Origin, Stored};

/// Beyond this, the oldest command that waits for its reply is taken to have none.
const MOST_WAITING_BYTES: usize = 8 << 20;
const OVERHEAD: usize = 96;
/// Enough of the bytes before a segment's end to hold the start of a command or a reply.
const SPLIT_START: usize = 64;

struct Sent {
    bytes: Vec<u8>,
    offset: u64,
    time: Option<i64>,
    db: u32,
}

#[derive(Default)]
pub(crate) struct Traffic {
    waiting: VecDeque<Sent>,
    /// Commands between `MULTI` and `EXEC`, whose replies come with that.
    queued: Option<Vec<Sent>>,
    cost: usize,
    db: u32,
    /// Whether the next command, and the next reply, must be searched for.
    is_searching: [bool; 2],
    /// Whether it is unknown which command a reply answers. That ends when the client takes a turn.
    is_out_of_step: bool,
    server_spoke_last: bool,
    is_midway: bool,
    arguments: Vec<Range<usize>>,
}

const CLIENT: usize = 0;
const SERVER: usize = 1;

fn millis(time: Option<i64>) -> Option<i64> {
    time.map(|nanos| nanos / 1_000_000)
}

fn is_entry_key(key: &[u8]) -> bool {
    StorageKey::parse(key).is_some_and(|key| key.role != Role::Version)
}

/// Checks a value that lies within `bytes`, which start at the offset of `start`.
fn show(entry: Entry<'_>, bytes: &[u8], start: Origin<'_>, run: &mut Run<'_>) -> Outcome {
    let Some(value) = entry.value.filter(|value| bytes.as_ptr_range().contains(&value.as_ptr()))
    else {
        return Ok(());
    };
    let offset = start.offset + (value.as_ptr().addr() - bytes.as_ptr().addr()) as u64;
    let stored = Some(Stored { db: Some(entry.db), key: entry.key, expires_at: entry.expires_at });
    let origin = Origin { stored, ..start.at(offset, value.len()) };
    let candidate = Candidate::new(Entry { offset, is_verbatim: true, ..entry }, origin);
    if candidate.is_version() {
        Ok(())
    } else {
        candidate.check_frame(false, true, false, run).map(drop)
    }
}

/// Shows the frames anywhere in a reply, under `key` if that is known.
fn show_all(
    reply: &Reply,
    key: Option<(u32, &[u8])>,
    bytes: &[u8],
    start: Origin<'_>,
    run: &mut Run<'_>,
) -> Outcome {
    match (reply, key) {
        (Reply::Array(elements), _) => {
            elements.iter().try_for_each(|element| show_all(element, key, bytes, start, run))
        }
        (Reply::Bulk(range), _) => {
            let value = &bytes[range.clone()];
            let Ok(frame) = casc::decode(value) else { return Ok(()) };
            let stored = key.map(|(db, key)| Stored { db: Some(db), key, expires_at: None });
            let origin =
                Origin { stored, ..start.at(start.offset + range.start as u64, value.len()) };
            run.record(&Record::new(origin, Content::Casc(frame), value))
        }
        _ => Ok(()),
    }
}

/// The key that a command's other words most likely belong to.
fn main_key<'a>(words: &[&'a [u8]]) -> Option<&'a [u8]> {
    let is_script = matches!(
        upper_name(words.first()?, &mut [0; 20]),
        [b'E', b'V', b'A', b'L', ..] | [b'F', b'C', b'A', b'L', b'L', ..]
    );
    if !is_script {
        return words.get(1).copied();
    }
    let keys = words.get(3..)?.get(..parse_ascii(words[2])?)?;
    keys.iter().find(|key| is_entry_key(key)).or(keys.first()).copied()
}

impl Traffic {
    pub fn cost(&self) -> usize {
        self.cost
    }

    pub fn start_midway(&mut self, is_client: bool) {
        self.is_searching[usize::from(!is_client)] |= is_client || self.waiting.is_empty();
        self.is_midway |= is_client;
    }

    /// Bytes are missing, so the waiting commands will not be told their replies.
    pub fn lose_track(
        &mut self,
        is_client: bool,
        source: &str,
        client: &Flow,
        run: &mut Run<'_>,
    ) -> Outcome {
        (self.is_searching[usize::from(!is_client)], self.is_out_of_step) = (true, true);
        (self.queued, self.server_spoke_last) = (None, false);
        let origin = Origin { flow: Some(client), ..Origin::of(source) };
        while let Some(sent) = self.waiting.pop_front() {
            self.settle(&sent, None, origin, run)?;
        }
        self.cost = 0;
        Ok(())
    }

    pub fn commands(
        &mut self,
        bytes: &[u8],
        start: Origin<'_>,
        run: &mut Run<'_>,
    ) -> Outcome<Step> {
        let mut at = 0;
        while at < bytes.len() {
            if self.is_searching[CLIENT] {
                let Some(found) = resp::find_command(&bytes[at..]) else {
                    return Ok(Step {
                        consumed: bytes.len().saturating_sub(SPLIT_START).max(at),
                        needed: 0,
                    });
                };
                (at, self.is_searching[CLIENT]) = (at + found, false);
                if std::mem::take(&mut self.is_midway) && start.offset + at as u64 > 0 {
                    self.is_out_of_step = true;
                    let skipped = Origin { offset: 0, length: start.offset + at as u64, ..start };
                    run.finding(Finding::new(
                        Code::CAPTURE_GAP,
                        skipped,
                        "the capture starts inside a command",
                    ))?;
                }
            }
            let (rest, origin) = (&bytes[at..], start.at(start.offset + at as u64, 0));
            match resp::parse_command(rest, &mut self.arguments) {
                Ok(length) => {
                    self.command(&rest[..length], origin, run)?;
                    at += length;
                }
                Err(RespError::Incomplete(needed)) => return Ok(Step { consumed: at, needed }),
                // An inline command, such as a health check's PING.
                Err(RespError::Invalid { offset, .. }) => {
                    start
                        .flow
                        .map_or(Ok(()), |flow| self.lose_track(true, start.source, flow, run))?;
                    at += offset.max(1);
                }
            }
        }
        Ok(Step { consumed: at, needed: 0 })
    }

    fn command(&mut self, bytes: &[u8], origin: Origin<'_>, run: &mut Run<'_>) -> Outcome {
        let words: Vec<_> = self.arguments.iter().map(|range| &bytes[range.clone()]).collect();
        let mut changes = Vec::new();
        Command { db: self.db, words: &words, reply: None, now: millis(origin.captured_at) }
            .changes(&mut changes);
        let mut has_shown = false;
        for Change { db, key, action } in changes {
            let (value, expires_at) = match action {
                Action::Set { value, expiry: Expiry::At(time), .. } => (value, Some(time)),
                Action::Set { value, .. } | Action::Refused { value } => (value, None),
                Action::Patch { .. } => (&[][..], None),
                _ => continue,
            };
            has_shown = true;
            show(
                Entry { value: Some(value), expires_at, ..Entry::new(db, key) },
                bytes,
                origin,
                run,
            )?;
        }
        if let Some(key) = main_key(&words).filter(|_| !has_shown) {
            for &value in words.iter().skip(2).filter(|word| word.starts_with(MAGIC)) {
                show(Entry { value: Some(value), ..Entry::new(self.db, key) }, bytes, origin, run)?;
            }
        }
        if std::mem::take(&mut self.server_spoke_last) && self.waiting.is_empty()
            || !self.is_out_of_step && self.waiting.is_empty()
        {
            (self.is_out_of_step, self.is_searching[SERVER]) = (false, false);
        }
        let sent = Sent {
            bytes: bytes.into(),
            offset: origin.offset,
            time: origin.captured_at,
            db: self.db,
        };
        if let [name, db] = words[..]
            && name.eq_ignore_ascii_case(b"SELECT")
        {
            self.db = parse_ascii(db).unwrap_or(self.db);
        }
        if self.is_out_of_step {
            return self.settle(&sent, None, origin, run);
        }
        self.cost += bytes.len() + OVERHEAD;
        self.waiting.push_back(sent);
        match origin.flow.filter(|_| self.cost > MOST_WAITING_BYTES && self.waiting.len() > 1) {
            Some(flow) => self.lose_track(false, origin.source, flow, run),
            None => Ok(()),
        }
    }

    pub fn replies(
        &mut self,
        bytes: &[u8],
        start: Origin<'_>,
        client: &Flow,
        run: &mut Run<'_>,
    ) -> Outcome<Step> {
        let mut at = 0;
        while at < bytes.len() {
            let was_searching = self.is_searching[SERVER];
            if was_searching {
                self.server_spoke_last = bytes.ends_with(b"\r\n");
                let Some(found) = find_frame_reply(&bytes[at..]) else {
                    let kept = if self.server_spoke_last { 0 } else { SPLIT_START };
                    return Ok(Step {
                        consumed: bytes.len().saturating_sub(kept).max(at),
                        needed: 0,
                    });
                };
                at += found;
            }
            let (rest, origin) = (&bytes[at..], start.at(start.offset + at as u64, 0));
            match resp::parse_reply(rest) {
                Ok((reply, length)) => {
                    self.server_spoke_last = true;
                    self.reply(&reply, &rest[..length], origin, client, run)?;
                    at += length;
                }
                Err(RespError::Incomplete(needed)) => {
                    self.server_spoke_last = false;
                    return Ok(Step { consumed: at, needed });
                }
                Err(RespError::Invalid { offset, .. }) => {
                    self.lose_track(false, start.source, client, run)?;
                    at += offset.max(1);
                }
            }
        }
        Ok(Step { consumed: at, needed: 0 })
    }

    fn reply(
        &mut self,
        reply: &Reply,
        bytes: &[u8],
        origin: Origin<'_>,
        client: &Flow,
        run: &mut Run<'_>,
    ) -> Outcome {
        let Some(sent) = (*reply != Reply::Push).then(|| self.waiting.pop_front()).flatten() else {
            return show_all(reply, None, bytes, origin, run);
        };
        run.sink.exchange(
            None,
            origin.captured_at.zip(sent.time).map(|(now, then)| now.saturating_sub(then).max(0)),
        );
        let status = if let Reply::Status(range) = reply { &bytes[range.clone()] } else { &[] };
        if status == b"QUEUED" {
            self.queued.get_or_insert_default().push(sent);
            return Ok(());
        }
        let asked = Origin { flow: Some(client), ..origin };
        let queued = if *reply == Reply::Error { None } else { self.queued.take() };
        self.cost = self.cost.saturating_sub(
            queued.iter().flatten().chain([&sent]).map(|sent| sent.bytes.len() + OVERHEAD).sum(),
        );
        match (queued, reply) {
            (Some(queued), Reply::Array(replies)) => {
                queued.iter().zip(replies).try_for_each(|(sent, reply)| {
                    self.settle(sent, Some((reply, bytes, origin)), asked, run)
                })
            }
            _ => self.settle(&sent, Some((reply, bytes, origin)), asked, run),
        }
    }

    /// Acts on a command once its reply has come, or is known not to.
    fn settle(
        &mut self,
        sent: &Sent,
        answer: Option<(&Reply, &[u8], Origin<'_>)>,
        client: Origin<'_>,
        run: &mut Run<'_>,
    ) -> Outcome {
        _ = resp::parse_command(&sent.bytes, &mut self.arguments);
        let words: Vec<_> = self.arguments.iter().map(|range| &sent.bytes[range.clone()]).collect();
        let (reply, mut changes) = (answer.map(|(reply, bytes, _)| (reply, bytes)), Vec::new());
        Command { db: sent.db, words: &words, reply, now: millis(sent.time) }.changes(&mut changes);
        let asked = Origin { captured_at: sent.time, ..client.at(sent.offset, sent.bytes.len()) };
        let mut has_read = false;
        for change @ &Change { db, key, action } in &changes {
            if let (Action::Read(value), Some((_, bytes, origin))) = (action, answer) {
                has_read = true;
                if is_entry_key(key) && run.settings.filters.selects_state(db, key) {
                    run.sink.exchange(Some(value.is_some()), None);
                }
                show(Entry { value, ..Entry::new(db, key) }, bytes, origin, run)?;
            }
            if run.needs.redis_state && run.settings.filters.selects_state(db, key) {
                run.sink.change(
                    change,
                    &asked,
                    millis(sent.time),
                    answer.and_then(|(.., origin)| origin.captured_at),
                )?;
            }
        }
        match answer.filter(|_| !has_read) {
            Some((reply, bytes, origin)) => {
                show_all(reply, main_key(&words).map(|key| (sent.db, key)), bytes, origin, run)
            }
            None => Ok(()),
        }
    }
}
