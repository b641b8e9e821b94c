//! The messages of a cacheprog transcript. Bodies pass through in pieces.

use super::conversation::{Complaint, Conversation, is_own_error};
use super::lines::{
    LONGEST_LINE_END, find_message, line_end, line_end_problem, near_object, with_line_ends,
};
use super::put::{Put, PutEnd};
use super::{RequestRecord, ResponseRecord};
use crate::codec::cacheprog::{self, Message, ParseError, Request, Response};
use crate::formats::Content;
use crate::input::{SLICE, Step, Tail, Window};
use crate::inspect::{Outcome, Record, Run};
use crate::report::{Action, Code, Finding, Origin};
use crate::scan::{Context, Scanner};

/// How much of a damaged range is kept to show it.
const HEAD: usize = 4096;

/// Reads one file, or the requests and then the responses of a pair.
pub(crate) fn read_transcript<const N: usize>(
    run: &mut Run<'_>,
    mut files: [(&str, &mut Window); N],
) -> Outcome {
    let mut transcript = Transcript::default();
    if let [_, (_, responses)] = &mut files[..] {
        transcript.conversation = Conversation::of_pair();
        if let Ok((Message::Response(first), _)) =
            cacheprog::parse(responses.wait_for(HEAD).trim_ascii_start())
        {
            transcript.conversation.expect_commands(first.known_commands);
        }
    }
    let first = Origin::of(files[0].0);
    for (source, window) in files {
        let origin = Origin::of(source);
        transcript.has_warned_of_line_ends = false;
        run.drive(window, |run, bytes, offset, tail| {
            transcript.scan(bytes, offset, tail, &mut Context { run, origin })
        })?;
    }
    if run.settings.is_one && transcript.messages == 0 && run.totals.findings.is_empty() {
        run.finding(Finding::new(
            Code::PROG_TRUNCATED,
            first,
            "the input ends before its message",
        ))?;
    }
    report_unanswered(transcript.conversation.finish(), first, run)
}

fn report_unanswered(
    left: Vec<(u64, Complaint)>,
    origin: Origin<'_>,
    run: &mut Run<'_>,
) -> Outcome {
    left.into_iter().try_for_each(|(offset, (code, text))| {
        run.finding(Finding::new(code, origin.at(offset, 0), text))
    })
}

/// Bytes that are no message.
struct Junk {
    start: u64,
    length: u64,
    head: Vec<u8>,
    /// The complaint and its place, unless the junk is the rest of a put that has been reported.
    complaint: Option<(Complaint, usize)>,
}

#[derive(Default)]
pub(crate) struct Transcript {
    conversation: Conversation,
    put: Option<Put>,
    junk: Option<Junk>,
    messages: u64,
    has_warned_of_line_ends: bool,
    /// Whether the last message was left out of a repair, so that blank lines after it are too.
    was_dropped: bool,
}

impl Transcript {
    fn begin_junk(&mut self, start: u64, complaint: Option<(Complaint, usize)>) {
        self.conversation.note_damage();
        self.junk = Some(Junk { start, length: 0, head: Vec::new(), complaint });
    }

    /// Passes over junk. Returns how much of it there is in `bytes`.
    fn skip_junk(
        &mut self,
        bytes: &[u8],
        tail: Tail,
        context: &mut Context<'_, '_>,
    ) -> Outcome<usize> {
        let Some(mut junk) = self.junk.take() else { return Ok(0) };
        let slice = &bytes[..bytes.len().min(SLICE)];
        let from = usize::from(junk.length == 0 && junk.complaint.is_some());
        let found = find_message(slice, from);
        let is_last = tail == Tail::End && slice.len() == bytes.len();
        // The start of a message may be split between these bytes and the next.
        let end =
            found.unwrap_or(if is_last { slice.len() } else { slice.len().saturating_sub(16) });
        junk.head.extend_from_slice(&bytes[..end.min(HEAD - junk.head.len())]);
        context.run.dropped(&context.origin.at(junk.start + junk.length, end), &bytes[..end])?;
        junk.length += end as u64;
        if found.is_none() && !is_last {
            self.junk = Some(junk);
        } else if let Some(((code, message), at)) = junk.complaint {
            let range = Origin { offset: junk.start, length: junk.length, ..context.origin };
            let at = at.min(junk.length as usize - 1);
            let finding = Finding::new(code, range, message).marking(&junk.head, at..at + 1);
            context.run.finding(finding.repaired(Action::Dropped, &range))?;
        }
        self.was_dropped = true;
        Ok(end)
    }

    /// Whether the line ends of a message are to be written anew.
    fn check_line_ends(
        &mut self,
        origin: Origin<'_>,
        problem: Option<&str>,
        run: &mut Run<'_>,
    ) -> Outcome<bool> {
        let Some(problem) = problem else { return Ok(false) };
        if !std::mem::replace(&mut self.has_warned_of_line_ends, true) {
            let finding = Finding::new(
                Code::PROG_LINE_ENDS,
                origin,
                format!("{problem}, here and perhaps later"),
            );
            run.finding(finding.repaired(Action::Rewritten, &origin))?;
        }
        Ok(true)
    }

    /// Reports complaints about a message. Returns whether it is sound.
    fn complain(
        complaints: Vec<Complaint>,
        record: &Record<'_>,
        run: &mut Run<'_>,
    ) -> Outcome<bool> {
        let is_sound = !complaints.iter().any(|(code, _)| is_own_error(*code));
        for (code, message) in complaints {
            let finding = Finding::new(code, record.origin, message);
            run.finding(if is_own_error(code) {
                finding.repaired(Action::Dropped, &record.origin)
            } else {
                finding
            })?;
        }
        Ok(is_sound)
    }

    /// Hands over a message that has no body. `whole` is its `wire` with the white space after it.
    fn emit(
        &mut self,
        mut record: Record<'_>,
        whole: &[u8],
        complaints: Vec<Complaint>,
        tail: Tail,
        run: &mut Run<'_>,
    ) -> Outcome {
        self.was_dropped = true;
        if !run.selects(&record) {
            return Ok(());
        }
        record.is_sound = Self::complain(complaints, &record, run)?;
        let is_request = matches!(record.content, Content::Request(_));
        let end = &whole[record.wire.len()..];
        let problem = line_end_problem(whole, end, is_request && tail != Tail::Paused);
        let is_rewritten = record.is_sound && self.check_line_ends(record.origin, problem, run)?;
        run.emit(&record)?;
        self.was_dropped = !record.is_sound;
        match (run.needs.repairs, record.is_sound, is_rewritten) {
            (false, ..) => Ok(()),
            (_, false, _) => run.dropped(&record.origin, whole),
            (_, _, false) => run.sink.kept(&record.origin, whole),
            _ => run.sink.kept(&record.origin, &with_line_ends(record.wire, is_request)),
        }
    }

    fn response(
        &mut self,
        response: &Response,
        object: usize,
        whole: &[u8],
        origin: Origin<'_>,
        run: &mut Run<'_>,
    ) -> Outcome {
        let is_orphaned = run.needs.repairs && self.conversation.answers_damaged(response.id);
        let (asked, mut complaints) = self.conversation.response(response, run.needs.repairs);
        if is_orphaned {
            complaints
                .push((Code::PROG_UNKNOWN_ID, format!("request {} has been dropped", response.id)));
        }
        if run.settings.is_one {
            complaints.retain(|(code, _)| *code != Code::PROG_HANDSHAKE || response.id == 0);
        }
        let content = Content::Response(ResponseRecord { response, answers: asked.as_ref() });
        self.emit(Record::new(origin, content, &whole[..object]), whole, complaints, Tail::End, run)
    }

    fn end_put(&mut self, mut put: Put, end: PutEnd<'_>, context: &mut Context<'_, '_>) -> Outcome {
        let run = &mut *context.run;
        let origin = Origin { offset: put.offset, length: put.length, ..context.origin };
        let fault = put.fault(&end);
        let complaint = self.conversation.request(&put.request, put.offset, fault.is_none());
        let is_body_sound = fault.is_none();
        let content =
            Content::Request(RequestRecord { request: &put.request, body: put.held.as_deref() });
        let mut record = Record::new(origin, content, &put.head[..put.object_length]);
        self.was_dropped = true;
        if !run.selects(&record) {
            return Ok(());
        }
        record.is_sound =
            Self::complain(fault.into_iter().chain(complaint).collect(), &record, run)?;
        let problem = match end {
            PutEnd::Quote(last) if record.is_sound => {
                line_end_problem(&put.head, &put.head[put.object_length..], true)
                    .or(line_end_problem(last, b"", false))
            }
            _ => None,
        };
        let is_rewritten = self.check_line_ends(origin, problem, run)?;
        if is_body_sound {
            run.emit(&record)?;
        }
        let is_kept = record.is_sound;
        self.was_dropped = !is_kept;
        put.hand_to_repair(origin, &end, is_kept, is_rewritten, run)
    }

    /// Reads one message without its body. Returns its length, or how many bytes it needs.
    fn message(
        &mut self,
        bytes: &[u8],
        offset: u64,
        tail: Tail,
        context: &mut Context<'_, '_>,
    ) -> Outcome<Result<usize, usize>> {
        let near = if self.was_dropped { near_object(bytes) } else { bytes };
        let parsed = match cacheprog::parse(near) {
            Ok(_)
                if context.run.settings.is_one
                    && self.messages > 0
                    && !context.run.needs.repairs =>
            {
                Err(((Code::PROG_TRAILING, "another message follows the first".into()), 0))
            }
            Ok((Message::Response(response), _))
                if self.conversation.is_damaged_request(&response) =>
            {
                Err(((Code::PROG_SYNTAX, "the request has no Command".into()), 0))
            }
            Ok(parsed) => Ok(parsed),
            Err(ParseError::Incomplete) if near.len() < bytes.len() => {
                Err(((Code::PROG_SYNTAX, "other messages start before this object ends".into()), 0))
            }
            Err(ParseError::Incomplete) if tail != Tail::End => return Ok(Err(bytes.len() + 1)),
            Err(ParseError::Incomplete) => Err((
                (Code::PROG_TRUNCATED, "the input ends inside a JSON object".into()),
                bytes.len(),
            )),
            Err(ParseError::Invalid { offset, message }) => {
                Err(((Code::PROG_SYNTAX, message), offset))
            }
        };
        let (message, object) = match parsed {
            Ok(parsed) => parsed,
            Err(complaint) => {
                if let Some(put) = self.put.take() {
                    self.end_put(put, PutEnd::Absent, context)?;
                }
                self.begin_junk(offset, Some(complaint));
                return Ok(Ok(0));
            }
        };
        let lines = if matches!(message, Message::Request(_)) { 2 } else { 1 };
        let Some(end) = line_end(&bytes[object..], lines, tail) else {
            return Ok(Err(bytes.len() + 1));
        };
        let whole = &bytes[..object + end.len()];
        let origin = context.origin.at(offset, whole.len());
        self.messages += 1;
        if let Some(put) = self.put.take_if(|_| matches!(message, Message::Request(_))) {
            self.end_put(put, PutEnd::Absent, context)?;
        }
        report_unanswered(self.conversation.begin_run_if(&message), origin, context.run)?;
        match message {
            Message::Response(response) => {
                self.response(&response, object, whole, origin, context.run)?
            }
            Message::Request(request) => {
                let tail = if whole.len() == bytes.len() { tail } else { Tail::End };
                self.request(request, object, whole, origin, tail, context)?;
            }
        }
        Ok(Ok(whole.len()))
    }

    fn request(
        &mut self,
        request: Request,
        object: usize,
        whole: &[u8],
        origin: Origin<'_>,
        tail: Tail,
        context: &mut Context<'_, '_>,
    ) -> Outcome {
        if request.body_size == 0 && request.command != "put" {
            let complaints =
                self.conversation.request(&request, origin.offset, true).into_iter().collect();
            let record = Record::new(
                origin,
                Content::Request(RequestRecord { request: &request, body: None }),
                &whole[..object],
            );
            return self.emit(record, whole, complaints, tail, context.run);
        }
        let put = Put::new(request, origin.offset, whole, object, context.run)?;
        if put.request.body_size == 0 {
            return self.end_put(put, PutEnd::Quote(b""), context);
        }
        self.put = Some(put);
        Ok(())
    }
}

impl Scanner for Transcript {
    fn scan(
        &mut self,
        bytes: &[u8],
        offset: u64,
        tail: Tail,
        context: &mut Context<'_, '_>,
    ) -> Outcome<Step> {
        let mut at = 0;
        while at < bytes.len() {
            let (rest, place) = (&bytes[at..], offset + at as u64);
            let wait = |needed| Ok(Step { consumed: at, needed });
            if at >= SLICE {
                return wait(0);
            } else if self.junk.is_some() {
                at += self.skip_junk(rest, tail, context)?;
                if self.junk.is_some() {
                    return Ok(Step { consumed: at, needed: 17 });
                }
            } else if let Some(mut put) = self.put.take_if(|put| put.is_in_body || rest[0] == b'"')
            {
                let (used, end) = put.read_body(rest, tail, context.run)?;
                at += used;
                match end {
                    None => self.put = Some(put),
                    Some(end) => {
                        let is_broken = matches!(end, PutEnd::Broken(_));
                        self.end_put(put, end, context)?;
                        if is_broken {
                            self.begin_junk(offset + at as u64, None);
                        }
                    }
                }
                if used == 0 && self.put.is_some() {
                    return Ok(Step { consumed: at, needed: rest.len() + 1 });
                }
            } else if rest[0].is_ascii_whitespace() {
                let blank = &rest[..rest
                    .iter()
                    .take(LONGEST_LINE_END)
                    .take_while(|byte| byte.is_ascii_whitespace())
                    .count()];
                if let Some(put) = &mut self.put {
                    put.extend_line_end(blank);
                } else if context.run.needs.repairs && !self.was_dropped && !blank.contains(&b'\r')
                {
                    context.run.sink.kept(&context.origin.at(place, blank.len()), blank)?;
                }
                at += blank.len();
            } else {
                match self.message(rest, place, tail, context)? {
                    Ok(length) => at += length,
                    Err(needed) => return wait(needed),
                }
            }
        }
        if tail == Tail::End {
            self.skip_junk(&[], tail, context)?;
            if let Some(put) = self.put.take() {
                self.end_put(put, PutEnd::Cut, context)?;
            }
        }
        Ok(Step { consumed: at, needed: 1 })
    }
}
