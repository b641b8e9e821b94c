//! A cacheprog transcript, checked as the conversation that it is.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::Asked;
use crate::codec::cacheprog::{Message, Request, Response};
use crate::codec::escape::{counted, quoted};
use crate::report::{Code, Severity};

const ID_LENGTH: usize = 32;
/// Beyond this many puts in one log, or gaps between IDs, the oldest are forgotten.
const MOST_REMEMBERED: usize = 100_000;
const MOST_OUTPUTS_OF_AN_ACTION: usize = 16;

pub(crate) type Complaint = (Code, String);

/// Whether a message is itself at fault. A missing handshake is not mended by dropping one.
pub(crate) fn is_own_error(code: Code) -> bool {
    code.severity == Severity::Error && code != Code::PROG_HANDSHAKE
}

/// IDs as ranges, which stay few since go counts upwards.
#[derive(Default)]
struct IdSet(BTreeMap<i64, i64>);

impl IdSet {
    fn contains(&self, id: i64) -> bool {
        self.0.range(..=id).next_back().is_some_and(|(_, &last)| id <= last)
    }

    /// Returns whether the ID is new.
    fn insert(&mut self, id: i64) -> bool {
        if self.contains(id) {
            return false;
        }
        let last = id.checked_add(1).and_then(|next| self.0.remove(&next)).unwrap_or(id);
        match self.0.range_mut(..id).next_back() {
            Some((_, end)) if *end + 1 == id => *end = last,
            _ => _ = self.0.insert(id, last),
        }
        if self.0.len() > MOST_REMEMBERED {
            self.0.pop_first();
        }
        true
    }
}

struct Put {
    id: i64,
    output_id: Vec<u8>,
    size: u64,
    /// Its place among the requests.
    order: u64,
}

struct Waiting {
    asked: Asked,
    order: u64,
    /// A damaged request may be answered, but need not be.
    is_sound: bool,
}

#[derive(Default)]
pub(crate) struct Conversation {
    /// Whether both sides are there: as two files, or in one log.
    has_both_sides: bool,
    is_pair: bool,
    requests: u64,
    responses: u64,
    has_lost_messages: bool,
    has_usual_ids: bool,
    is_closed: bool,
    known_commands: Option<Vec<String>>,
    request_ids: IdSet,
    response_ids: IdSet,
    waiting: HashMap<i64, Waiting>,
    puts: HashMap<Vec<u8>, Vec<Put>>,
}

impl Conversation {
    pub fn of_pair() -> Self {
        Self { has_both_sides: true, is_pair: true, ..Self::default() }
    }

    /// Some bytes could not be read, so a message may be missing through no fault of its sender.
    pub fn note_damage(&mut self) {
        self.has_lost_messages = true;
    }

    /// Whether an object without a `Command` can only be a request that has lost it.
    pub fn is_damaged_request(&self, response: &Response) -> bool {
        let Response { id, known_commands, miss, disk_path, err, .. } = response;
        let is_answer =
            known_commands.is_some() || miss.is_some() || disk_path.is_some() || err.is_some();
        self.requests > 0 && self.responses == 0 && !is_answer && !(self.is_pair && *id == 0)
    }

    /// Logs of several runs may follow each other. Returns what the last one left unanswered.
    pub fn begin_run_if(&mut self, message: &Message) -> Vec<(u64, Complaint)> {
        let starts_run = match message {
            Message::Request(request) => request.id == 1 && self.is_closed && self.responses == 0,
            Message::Response(response) => {
                response.id == 0 && response.known_commands.is_some() && self.responses > 0
            }
        };
        if !starts_run || self.is_pair {
            return Vec::new();
        }
        let unanswered = self.finish();
        *self = Self { puts: std::mem::take(&mut self.puts), requests: 0, ..Self::default() };
        self.puts.values_mut().flatten().for_each(|put| (put.order, put.id) = (0, 0));
        unanswered
    }

    pub fn request(
        &mut self,
        request: &Request,
        offset: u64,
        has_sound_body: bool,
    ) -> Option<Complaint> {
        self.requests += 1;
        self.has_both_sides |= self.responses > 0;
        self.is_closed |= request.command == "close";
        let Request { id, command, action_id, .. } = request;
        if *id == 0 {
            return Some((Code::PROG_SYNTAX, "the request has no ID, or the handshake's 0".into()));
        } else if !self.request_ids.insert(*id) {
            return Some((Code::PROG_DUPLICATE_ID, format!("the ID {id} has been used before")));
        }
        let complaint = self.check_action(request).or_else(|| self.check_command(command));
        let is_sound = has_sound_body
            && complaint.as_ref().is_none_or(|(code, _)| *code == Code::PROG_ID_LENGTH);
        if !self.has_both_sides && self.requests > 1024 {
            return complaint;
        }
        let asked = Asked { command: command.clone(), action_id: action_id.clone(), offset };
        self.waiting.insert(*id, Waiting { asked, order: self.requests, is_sound });
        if let (Some(action), Some(output), "put") =
            (action_id, request.claimed_output(), command.as_str())
        {
            if self.puts.len() >= MOST_REMEMBERED && !self.is_pair {
                self.puts.clear();
            }
            let puts = self.puts.entry_ref(&action[..]).or_default();
            if puts.len() == MOST_OUTPUTS_OF_AN_ACTION {
                puts.remove(0);
            }
            puts.push(Put {
                id: *id,
                output_id: output.into(),
                size: request.body_size,
                order: self.requests,
            });
        }
        complaint
    }

    fn check_action(&mut self, request: &Request) -> Option<Complaint> {
        let length = request.action_id.as_ref().map_or(0, Vec::len);
        self.has_usual_ids |= length == ID_LENGTH;
        match (request.command.as_str(), length) {
            (command @ ("get" | "put"), 0) => {
                Some((Code::PROG_ACTION_ID, format!("the {command} has no ActionID")))
            }
            (_, 0 | ID_LENGTH) => None,
            _ => {
                let code =
                    if self.has_usual_ids { Code::PROG_ACTION_ID } else { Code::PROG_ID_LENGTH };
                Some((
                    code,
                    format!(
                        "ActionID has {}, expected {ID_LENGTH}",
                        counted(length as u64, "byte")
                    ),
                ))
            }
        }
    }

    fn check_command(&self, command: &str) -> Option<Complaint> {
        // Go may add commands, but none that is a part of `get` or `put`, or ends as an ID does.
        if command.len() < 3 || command.ends_with('=') {
            return Some((
                Code::PROG_COMMAND,
                format!("{} is no command", quoted(command.as_bytes())),
            ));
        }
        let known = self
            .known_commands
            .as_ref()
            .filter(|known| !known.iter().any(|name| name == command))?;
        let message = format!(
            "the command {} was not announced: the program knows {}",
            quoted(command.as_bytes()),
            quoted(known.join(", ").as_bytes())
        );
        Some((Code::PROG_COMMAND, message))
    }

    /// Tells the reader of the requests what the responses will announce.
    pub fn expect_commands(&mut self, commands: Option<Vec<String>>) {
        self.known_commands = commands.filter(|commands| !commands.is_empty());
    }

    /// Returns the request that is answered, and what is wrong with the answer.
    /// In a repair, a request stays unanswered if its answer is dropped.
    pub fn response(
        &mut self,
        response: &Response,
        is_repair: bool,
    ) -> (Option<Asked>, Vec<Complaint>) {
        let (id, is_first) = (response.id, self.responses == 0);
        self.responses += 1;
        self.has_both_sides |= self.requests > 0;
        let announced = response.known_commands.as_ref().filter(|commands| !commands.is_empty());
        let handshake = |message: &str| (Code::PROG_HANDSHAKE, message.into());
        let mut complaints = Vec::new();
        if id == 0 {
            match announced {
                Some(_) if !is_first => complaints.push((
                    Code::PROG_DUPLICATE_ID,
                    "a handshake comes after other responses".into(),
                )),
                Some(commands) => self.known_commands = Some(commands.clone()),
                None if is_first => {
                    complaints.push(handshake("the handshake announces no KnownCommands"))
                }
                None => complaints.push((Code::PROG_UNKNOWN_ID, "the response has no ID".into())),
            }
            return (None, complaints);
        }
        if is_first {
            complaints.push(handshake(&format!(
                "the first response has the ID {id}, expected the handshake with ID 0"
            )));
        }
        if !self.response_ids.insert(id) {
            complaints
                .push((Code::PROG_DUPLICATE_ID, format!("the ID {id} has been answered before")));
            return (None, complaints);
        }
        let waiting = self.waiting.remove(&id);
        if waiting.is_none() && self.has_both_sides && !self.request_ids.contains(id) {
            complaints.push((Code::PROG_UNKNOWN_ID, format!("no request has the ID {id}")));
        }
        complaints.extend(check_path(
            response,
            waiting.as_ref().map(|waiting| waiting.asked.command.as_str()),
        ));
        if let Some(waiting) = &waiting {
            complaints.extend(self.check_answer(response, waiting));
        }
        let asked = waiting.as_ref().map(|waiting| waiting.asked.clone());
        if is_repair && complaints.iter().any(|(code, _)| is_own_error(*code)) {
            self.waiting.extend(waiting.map(|waiting| (id, waiting)));
        }
        (asked, complaints)
    }

    /// Whether the request with this ID was dropped by a repair, whose answer must go with it.
    pub fn answers_damaged(&self, id: i64) -> bool {
        self.waiting.get(&id).is_some_and(|waiting| !waiting.is_sound)
    }

    fn check_answer(&mut self, response: &Response, waiting: &Waiting) -> Option<Complaint> {
        let puts = self.puts.get_mut(waiting.asked.action_id.as_ref()?)?;
        if waiting.asked.command == "put" && response.error().is_some() {
            puts.retain(|put| put.id != response.id);
        }
        if waiting.asked.command != "get" || !response.is_hit() {
            return None;
        }
        let latest = puts.iter().rfind(|put| put.order < waiting.order)?;
        let (found, size) =
            (response.output_id.as_deref().unwrap_or_default(), response.size.unwrap_or(0));
        let (expected, found_hex) =
            (const_hex::encode(&latest.output_id), const_hex::encode(found));
        Some(match puts.iter().rfind(|put| put.output_id == found) {
            None => (
                Code::PROG_WRONG_HIT,
                format!("the hit has the output {found_hex}, but {expected} was put"),
            ),
            Some(put) if i64::try_from(put.size) != Ok(size) => (
                Code::PROG_WRONG_HIT,
                format!("the hit has the size {size}, but {} were put", counted(put.size, "byte")),
            ),
            Some(put) if put.order < latest.order => (
                Code::PROG_STALE_HIT,
                format!("the hit has the output {found_hex}, which {expected} has replaced"),
            ),
            Some(_) => return None,
        })
    }

    /// The requests that have no answer, each with its offset.
    pub fn finish(&mut self) -> Vec<(u64, Complaint)> {
        let is_owed = |(_, waiting): &(i64, Waiting)| self.has_both_sides && waiting.is_sound;
        let mut left: Vec<_> = self.waiting.drain().filter(is_owed).collect();
        left.sort_by_key(|(_, waiting)| waiting.order);
        let aside =
            if self.has_lost_messages { ", unless that is among the damaged bytes" } else { "" };
        let complain = |(id, Waiting { asked, .. }): (i64, Waiting)| {
            let message = format!(
                "request {id}, {}, has no response{aside}",
                quoted(asked.command.as_bytes())
            );
            (asked.offset, (Code::PROG_UNANSWERED, message))
        };
        left.into_iter().map(complain).collect()
    }
}

fn check_path(response: &Response, command: Option<&str>) -> Option<Complaint> {
    // The transcript may come from Windows.
    let is_absolute =
        |path: &str| matches!(path.as_bytes(), [b'/' | b'\\', ..] | [_, b':', b'/' | b'\\', ..]);
    let message = match response.path() {
        _ if response.error().is_some()
            || response.miss == Some(true) && command != Some("put") =>
        {
            return None;
        }
        None if command == Some("put") => "the answer to a put has no DiskPath".into(),
        Some(path) if !is_absolute(path) => {
            format!("DiskPath is {}, expected an absolute path", quoted(path.as_bytes()))
        }
        _ => return None,
    };
    Some((Code::PROG_DISK_PATH, message))
}
