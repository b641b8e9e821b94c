//! A cacheprog transcript, checked as the conversation that it is.

use hashbrown::HashMap;

use super::codes::{Complaint, is_own_error};
use super::id_set::IdSet;
use super::known_puts::{Hit, HitCheck, KnownPuts, Order, ResponsePosition};
use super::message_rules::{ID_LENGTH, check_action, check_answer, check_command};
use crate::codec::cacheprog::{Message, Request, Response};
use crate::codec::escape::quoted_name;
use crate::codec::gocache::WrittenOutput;
use crate::pipeline::content::Asked;
use crate::report::{Code, Coverage, Reason};

/// After this many requests without any response, the input is taken to hold requests only.
const MOST_BEFORE_A_RESPONSE: u64 = 1024;

struct OpenRequest {
    asked: Asked,
    order: Order,
    /// A damaged request may be answered, but need not be.
    is_sound: bool,
}

/// What has been said in one run of the go command.
#[derive(Default)]
struct GoRun {
    requests: u64,
    responses: u64,
    has_lost_messages: bool,
    has_usual_ids: bool,
    is_closed: bool,
    known_commands: Option<Vec<String>>,
    request_ids: IdSet,
    response_ids: IdSet,
    waiting: HashMap<i64, OpenRequest>,
}

#[derive(Default)]
pub(super) struct Conversation {
    /// Whether the requests and the responses are two files, read one after the other.
    is_pair: bool,
    session: GoRun,
    pub puts: KnownPuts,
    /// The responses that could not be judged.
    pub unjudged: Coverage,
    /// Hits that a later put has shown to be wrong, until they are reported.
    pub refuted_hits: Vec<(ResponsePosition, Complaint)>,
}

impl Conversation {
    /// `puts` are those of earlier transcripts.
    pub fn new(is_pair: bool, mut puts: KnownPuts) -> Self {
        puts.forget_if_full();
        puts.note_gap();
        puts.begin_run();
        Self { is_pair, puts, ..Self::default() }
    }

    fn has_both_sides(&self) -> bool {
        self.is_pair || self.session.requests > 0 && self.session.responses > 0
    }

    /// Tells the reader of the requests what the responses will announce.
    pub fn expect_commands(&mut self, commands: Option<Vec<String>>) {
        self.session.known_commands = commands.filter(|commands| !commands.is_empty());
    }

    /// Some bytes could not be read, so a message may be missing through no fault of its sender.
    pub fn note_damage(&mut self) {
        self.session.has_lost_messages = true;
        // Damage among the responses of a pair hides no put.
        if !self.is_pair || self.session.responses == 0 {
            self.puts.note_gap();
        }
    }

    /// Whether an object without a `Command` can only be a request that has lost it.
    pub fn is_damaged_request(&self, response: &Response) -> bool {
        let Response { id, known_commands, miss, disk_path, err, .. } = response;
        let is_answer =
            known_commands.is_some() || miss.is_some() || disk_path.is_some() || err.is_some();
        let is_among_requests = self.session.requests > 0 && self.session.responses == 0;
        is_among_requests && !is_answer && !(self.is_pair && *id == 0)
    }

    /// Logs of several runs may follow each other. Returns what the last one left unanswered.
    pub fn begin_run_if(&mut self, message: &Message) -> Vec<(u64, Complaint)> {
        let GoRun { is_closed, responses, .. } = self.session;
        let starts_run = match message {
            Message::Request(request) => request.id == 1 && is_closed && responses == 0,
            Message::Response(response) => {
                response.id == 0 && response.known_commands.is_some() && responses > 0
            }
        };
        if !starts_run || self.is_pair {
            return Vec::new();
        }
        self.puts.begin_run();
        self.end_run()
    }

    pub fn request(
        &mut self,
        request: &Request,
        offset: u64,
        has_sound_body: bool,
    ) -> Option<Complaint> {
        let Request { id, command, action_id, .. } = request;
        let session = &mut self.session;
        session.requests += 1;
        session.is_closed |= command == "close";
        if *id == 0 {
            return Some((Code::PROG_SYNTAX, "the request has no ID, or the handshake's 0".into()));
        } else if !session.request_ids.insert(*id) {
            return Some((Code::PROG_DUPLICATE_ID, format!("the ID {id} has been used before")));
        }
        session.has_usual_ids |= action_id.as_ref().is_some_and(|id| id.len() == ID_LENGTH);
        let complaint = check_action(request, session.has_usual_ids)
            .or_else(|| check_command(command, session.known_commands.as_deref()));
        let is_sound = has_sound_body
            && complaint.as_ref().is_none_or(|(code, _)| *code == Code::PROG_ID_LENGTH);
        let order = self.puts.next_order();
        if command == "put" {
            self.remember_put(request, order, has_sound_body);
        }
        if self.has_both_sides() || self.session.requests <= MOST_BEFORE_A_RESPONSE {
            let asked = Asked { command: command.clone(), action_id: action_id.clone(), offset };
            self.session.waiting.insert(*id, OpenRequest { asked, order, is_sound });
        }
        complaint
    }

    /// For the put of a compiled package, after [`Self::request`]. Other outputs may well differ.
    pub fn compare_archive(&self, put: &Request, package: &str) -> Option<Complaint> {
        let outputs = self.puts.last_two_outputs(put.action_id.as_ref()?)?;
        let [earlier, later] = outputs.map(|id| WrittenOutput::new(&id, Default::default()));
        Some((Code::PROG_TWO_OUTPUTS, earlier.contrast(&later, Some(package))))
    }

    fn remember_put(&mut self, put: &Request, order: Order, has_sound_body: bool) {
        let Some(action_id) = &put.action_id else { return self.puts.note_gap() };
        // The hits of a pair are read only after all of its puts.
        if !self.is_pair {
            self.puts.forget_if_full();
        }
        let output_id = put.claimed_output().filter(|_| has_sound_body);
        let output = output_id.and_then(|id| id.try_into().ok()).map(|id| (id, put.body_size));
        self.refuted_hits.extend(self.puts.add(action_id, order, output));
    }

    /// Returns the request that is answered, and what is wrong with the answer.
    /// In a repair, a request stays unanswered if its answer is dropped.
    pub fn response(
        &mut self,
        response: &Response,
        place: &ResponsePosition,
        is_repair: bool,
    ) -> (Option<Asked>, Vec<Complaint>) {
        let (id, is_first) = (response.id, self.session.responses == 0);
        self.session.responses += 1;
        if id == 0 {
            return (None, self.handshake(response, is_first).into_iter().collect());
        }
        let mut complaints = Vec::new();
        if is_first {
            let message =
                format!("the first response has the ID {id}, expected the handshake with ID 0");
            complaints.push((Code::PROG_HANDSHAKE, message));
        }
        if !self.session.response_ids.insert(id) {
            let message = format!("the ID {id} has been answered before");
            complaints.push((Code::PROG_DUPLICATE_ID, message));
            return (None, complaints);
        }
        let waiting = self.session.waiting.remove(&id);
        let command = waiting.as_ref().map(|waiting| waiting.asked.command.as_str());
        let malformed = check_answer(response, command, self.session.has_usual_ids);
        match &waiting {
            Some(_) if malformed.is_some() => {}
            Some(waiting) => complaints.extend(self.compare_with_puts(response, place, waiting)),
            None if self.session.request_ids.contains(id) => {
                self.unjudged.pass_over(Reason::FORGOTTEN_REQUESTS, 1);
            }
            None if self.has_both_sides() => {
                complaints.push((Code::PROG_UNKNOWN_ID, format!("no request has the ID {id}")));
            }
            None => self.unjudged.pass_over(Reason::RESPONSES_WITHOUT_REQUEST, 1),
        }
        complaints.extend(malformed);
        let asked = waiting.as_ref().map(|waiting| waiting.asked.clone());
        if is_repair && complaints.iter().any(|(code, _)| is_own_error(*code)) {
            self.session.waiting.extend(waiting.map(|waiting| (id, waiting)));
        }
        (asked, complaints)
    }

    fn handshake(&mut self, response: &Response, is_first: bool) -> Option<Complaint> {
        let announced = response.known_commands.as_ref().filter(|commands| !commands.is_empty());
        let (code, message) = match (announced, is_first) {
            (Some(commands), true) => {
                self.session.known_commands = Some(commands.clone());
                return None;
            }
            (Some(_), false) => {
                (Code::PROG_DUPLICATE_ID, "a handshake comes after other responses")
            }
            (None, true) => (Code::PROG_HANDSHAKE, "the handshake announces no KnownCommands"),
            (None, false) => (Code::PROG_UNKNOWN_ID, "the response has no ID"),
        };
        Some((code, message.into()))
    }

    /// Whether the request with this ID was dropped by a repair, whose answer must go with it.
    pub fn answers_damaged(&self, id: i64) -> bool {
        self.session.waiting.get(&id).is_some_and(|waiting| !waiting.is_sound)
    }

    fn compare_with_puts(
        &mut self,
        response: &Response,
        place: &ResponsePosition,
        OpenRequest { asked, order, .. }: &OpenRequest,
    ) -> Option<Complaint> {
        let action_id = asked.action_id.as_deref()?;
        if asked.command == "put" && response.error().is_some() {
            self.puts.withdraw(action_id, *order);
        }
        if asked.command != "get" || !response.is_hit() {
            return None;
        }
        // A short ID is no put's, and neither is this one.
        let output_id = response.output_id.as_deref()?.try_into().unwrap_or_default();
        let size = response.size.unwrap_or(0).unsigned_abs();
        match self.puts.judge(&Hit { action_id, output_id, size, order: *order, place }) {
            HitCheck::Right => {}
            HitCheck::Wrong(complaint) => return Some(complaint),
            HitCheck::Unjudged(reason) => self.unjudged.pass_over(reason, 1),
        }
        None
    }

    /// Returns the requests that have no answer, each with its offset.
    pub fn end_run(&mut self) -> Vec<(u64, Complaint)> {
        let are_answers_owed = self.has_both_sides();
        let GoRun { waiting, has_lost_messages, .. } = std::mem::take(&mut self.session);
        let is_owed = |(_, waiting): &(i64, OpenRequest)| are_answers_owed && waiting.is_sound;
        let mut left: Vec<_> = waiting.into_iter().filter(is_owed).collect();
        left.sort_by_key(|(_, waiting)| waiting.order);
        let aside = if has_lost_messages { ", unless that is among the damaged bytes" } else { "" };
        let complain = |(id, OpenRequest { asked, .. }): (i64, OpenRequest)| {
            let command = quoted_name(asked.command.as_bytes());
            let message = format!("request {id}, {command}, has no response{aside}");
            (asked.offset, (Code::PROG_UNANSWERED, message))
        };
        left.into_iter().map(complain).collect()
    }
}
