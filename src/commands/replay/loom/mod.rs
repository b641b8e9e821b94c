//! LoomCache's map operations, in the order of their requests.

mod names;
mod play;
mod queue;

use std::rc::Rc;

use anyhow::Result;

use self::queue::{MapRequest, Queue, RecordedAnswer};
use super::divergence::{Divergence, raise_due};
use super::options::ReplayFilters;
use super::position::{KeptFinding, SourcePosition};
use super::registers::{OPEN, Registers};
use super::stage::Stage;
use super::tally::{Skip, Tally};
use crate::codec::loom::{Body, Message, Operation, StatusMeaning};
use crate::engine::Store;
use crate::pipeline::Record;
use crate::report::Code;

pub(super) struct LoomReplay<'a> {
    selection: &'a ReplayFilters<'a>,
    pub stage: Stage<dyn Store>,
    queue: Queue,
    registers: Registers<Divergence>,
    /// Whether the profile names any response. If not, there is nothing to wait for or to judge.
    knows_responses: bool,
    has_seen_response: bool,
    /// Whether so many requests have gone unanswered that the input is taken to have no responses.
    is_one_sided: bool,
    /// The number of messages so far, which serves as the clock.
    moment: i64,
    /// Requests up to this moment may have raced with ones that the recording lacks.
    gap_at: Option<i64>,
    /// The first request after `--until`. It is not replayed, but may explain a later answer.
    cut_at: Option<i64>,
    /// For each opcode, whether the user has been told that it is not replayed.
    has_warned: [bool; 256],
    source: Rc<str>,
}

impl<'a> LoomReplay<'a> {
    pub fn new(selection: &'a ReplayFilters<'a>, store: Box<dyn Store>) -> Result<Self> {
        let options = selection.options;
        let profile = &options.settings.profile;
        let is_response =
            |opcode| matches!(profile.operation(opcode), Some(Operation::Response(_)));
        Ok(Self {
            selection,
            stage: Stage::new(store, options.keeps_history)?,
            queue: Queue::default(),
            registers: Registers::new(0),
            knows_responses: (0..=u8::MAX).any(is_response),
            has_seen_response: false,
            is_one_sided: false,
            moment: 0,
            gap_at: None,
            cut_at: None,
            has_warned: [false; 256],
            source: Rc::default(),
        })
    }

    pub fn message(
        &mut self,
        message: &Message<'_>,
        record: &Record<'_>,
        is_late: bool,
        tally: &mut Tally,
    ) -> Result<()> {
        self.moment += 1;
        let (origin, profile) = (&record.origin, &self.selection.options.settings.profile);
        let ticket = (origin.flow.map_or(0, |flow| flow.connection), message.correlation_id);
        let mut unpacked = Vec::new();
        let parts = self.parts(message, &mut unpacked);
        if let Some(Operation::Response(outcome)) = profile.operation(message.opcode) {
            (self.has_seen_response, self.is_one_sided) = (true, false);
            self.queue.answer(ticket, self.moment, || RecordedAnswer {
                outcome: outcome.filter(|&outcome| parts.is_some() || outcome != StatusMeaning::Ok),
                is_turned_away: outcome.is_none()
                    && profile.opcode_name(message.opcode).is_some_and(names::is_turned_away),
                value: parts.unwrap_or_default()[2].into(),
                position: SourcePosition::new(origin, &mut self.source),
            });
            return self.drain(false, tally);
        }
        self.queue.cancel(ticket);
        if is_late {
            self.cut_at.get_or_insert(self.moment);
        } else if let Some(request) = self.request(message, parts, record, tally)? {
            if self.knows_responses && !self.is_one_sided {
                self.queue.ask(
                    ticket,
                    request,
                    SourcePosition::new(origin, &mut self.source),
                    self.moment,
                );
            } else {
                self.play(request, origin, None, tally)?;
            }
        }
        self.is_one_sided |= !self.has_seen_response && self.queue.is_full();
        self.drain(self.is_one_sided, tally)
    }

    /// What there is to play of a message that is no response. [`Operation::Other`] stands for a
    /// write that cannot be followed.
    fn request<'m>(
        &mut self,
        message: &Message<'_>,
        parts: Option<[&'m [u8]; 3]>,
        record: &Record<'_>,
        tally: &mut Tally,
    ) -> Result<Option<MapRequest<'m>>> {
        let (selection, profile) = (self.selection, &self.selection.options.settings.profile);
        let [map, key, value] = parts.unwrap_or_default();
        let is_from_server = record.origin.flow.is_some_and(|flow| !flow.is_from_client);
        let name = profile.opcode_name(message.opcode);
        let (skip, cause) = match (profile.operation(message.opcode), parts) {
            (None, _) if is_from_server => return tally.skip(Skip::UnnamedOpcode).map(|()| None),
            (None, _) => (Skip::UnnamedOpcode, "has no name in the profile"),
            (Some(Operation::Other), _)
                if !is_from_server && name.is_some_and(names::may_write) =>
            {
                (Skip::UnreadWrite, "has no published layout")
            }
            (Some(Operation::Auth | Operation::Other), _) | (Some(Operation::Get), None) => {
                return tally.skip(Skip::OtherOperation).map(|()| None);
            }
            (Some(_), None) => (Skip::UnreadWrite, "cannot be split into map, key and value"),
            (Some(operation), Some(_)) => {
                let is_named = selection.has_namespace(map)
                    && (operation == Operation::Clear || selection.has_key(key));
                let is_selected = (operation == Operation::Clear && is_named)
                    || selection.takes(record, is_named, tally);
                let is_played = is_selected || is_named && operation != Operation::Get;
                return Ok(is_played.then_some(MapRequest {
                    operation,
                    map,
                    key,
                    value,
                    is_selected,
                }));
            }
        };
        tally.skip(skip)?;
        if !std::mem::replace(&mut self.has_warned[usize::from(message.opcode)], true) {
            let what =
                name.map_or_else(|| format!("the opcode {:#04x}", message.opcode), str::to_owned);
            let text = format!(
                "{what} {cause}, so it is not replayed, though it may change or delete an entry"
            );
            tally.report(KeptFinding::new(
                Code::REPLAY_SKIPPED,
                SourcePosition::new(&record.origin, &mut self.source),
                text,
            ));
        }
        Ok(Some(MapRequest {
            operation: Operation::Other,
            map,
            key,
            value: b"",
            is_selected: false,
        }))
    }

    /// The recording has lost something here.
    pub fn forget(&mut self) {
        self.queue.cancel_all();
        self.registers.forget();
        self.gap_at = self.gap_at.max(Some(self.moment));
    }

    pub fn idle(&mut self, tally: &mut Tally) -> Result<()> {
        self.drain(!self.has_seen_response, tally)?;
        Ok(self.stage.checkpoint().map(drop)?)
    }

    pub fn end_input(&mut self, tally: &mut Tally) -> Result<()> {
        self.drain(true, tally)?;
        raise_due(&mut self.registers, OPEN, &mut self.stage, tally)?;
        // Nobody knows what happened between two recordings.
        self.registers.forget();
        (self.has_seen_response, self.is_one_sided, self.cut_at) = (false, false, None);
        Ok(())
    }

    fn drain(&mut self, is_forced: bool, tally: &mut Tally) -> Result<()> {
        while let Some(exchange) = self.queue.next(is_forced) {
            let span = exchange.span;
            raise_due(&mut self.registers, span.start, &mut self.stage, tally)?;
            let judged = Some((span, exchange.answer.as_deref()));
            self.play(exchange.request(), &exchange.position.origin(), judged, tally)?;
            if self.gap_at.is_some_and(|gap| span.start <= gap) {
                self.registers.forget();
            }
        }
        Ok(())
    }

    /// The map, key and value, unpacked where the profile says that they are compressed. `None`
    /// under a flag that it does not explain, which may announce a field between them.
    fn parts<'m>(&self, message: &Message<'m>, unpacked: &'m mut Vec<u8>) -> Option<[&'m [u8]; 3]> {
        let settings = &self.selection.options.settings;
        if message.flags & !settings.profile.explained_flags() != 0 {
            return None;
        }
        let mut body = message.body;
        if let Some(method) = settings.profile.compression(message.flags) {
            let limit = settings.limits.unpacked;
            body = match body {
                Body::Split { map, key, value } if !settings.profile.compresses_body() => {
                    *unpacked = method.unpack(value, limit).ok()?;
                    Body::Split { map, key, value: unpacked }
                }
                Body::Split { map, key, value } => {
                    *unpacked = method.unpack(&[map, key, value].concat(), limit).ok()?;
                    Body::cut(map.len() as u8, key.len() as u16, unpacked)
                }
                Body::Whole { map_length, key_length, bytes } => {
                    *unpacked = method.unpack(bytes, limit).ok()?;
                    Body::cut(map_length, key_length, unpacked)
                }
            };
        }
        if let Body::Split { map, key, value } = body { Some([map, key, value]) } else { None }
    }
}
