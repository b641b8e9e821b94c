//! The messages of a cacheprog transcript. Bodies pass through in pieces.

use std::sync::Arc;

use super::KnownPuts;
use super::ahead::BodiesAhead;
use super::codes::Complaint;
use super::conversation::Conversation;
use super::delivery::Delivery;
use super::junk::{Junk, MESSAGE_START};
use super::known_puts::ResponsePosition;
use super::lines::{leading_blanks, line_count, line_end, near_object};
use super::put::{Put, PutEnd};
use crate::codec::cacheprog::{self, Message, ParseError, Request, Response};
use crate::codec::gocache::OutputName;
use crate::input::{SLICE, ScanStep, Tail, Window};
use crate::pipeline::content::{RequestRecord, ResponseRecord};
use crate::pipeline::scan::{Context, Scanner};
use crate::pipeline::{Content, Outcome, Record, Run};
use crate::report::{Code, Finding, Origin};

const LONGEST_HANDSHAKE: usize = 4096;

/// Reads one file, or the requests and then the responses of a pair.
pub(crate) fn read_transcript<const N: usize>(
    run: &mut Run<'_>,
    mut files: [(&str, &mut Window); N],
    known_puts: &mut KnownPuts,
) -> Outcome {
    let mut conversation = Conversation::new(N == 2, std::mem::take(known_puts));
    if let [_, (_, responses)] = &mut files[..]
        && let Ok((Message::Response(first), _)) =
            cacheprog::parse(responses.wait_for(LONGEST_HANDSHAKE).trim_ascii_start())
    {
        conversation.expect_commands(first.known_commands);
    }
    let (first, mut has_message) = (Origin::of(files[0].0), false);
    let outcome = files.into_iter().try_for_each(|(source, window)| {
        let mut file = TranscriptFile::new(source, &mut conversation, has_message);
        let outcome = run.drive(window, |run, bytes, offset, tail| {
            file.scan(bytes, offset, tail, &mut Context { run, origin: Origin::of(source) })
        });
        has_message = file.has_message;
        outcome
    });
    conversation.unjudged.counts().for_each(|(reason, count)| run.pass_over(reason, count));
    *known_puts = std::mem::take(&mut conversation.puts);
    outcome?;
    if run.settings.is_one && !has_message && run.totals.findings.is_empty() {
        let message = "the input ends before its message";
        run.finding(Finding::new(Code::PROG_TRUNCATED, first, message))?;
    }
    report_unanswered(conversation.end_run(), first, run)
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

struct TranscriptFile<'a> {
    source: Arc<str>,
    conversation: &'a mut Conversation,
    delivery: Delivery,
    ahead: BodiesAhead,
    /// The put whose body is awaited, or is going by.
    put: Option<Put>,
    junk: Option<Junk>,
    has_message: bool,
}

impl<'a> TranscriptFile<'a> {
    fn new(source: &str, conversation: &'a mut Conversation, has_message: bool) -> Self {
        let (delivery, ahead, put, junk) = Default::default();
        Self { source: source.into(), conversation, delivery, ahead, put, junk, has_message }
    }

    fn begin_junk(&mut self, start: u64, complaint: Option<(Complaint, usize)>) {
        self.conversation.note_damage();
        self.delivery.was_dropped = true;
        self.junk = Some(Junk::new(start, complaint));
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
        let place = ResponsePosition {
            source: self.source.clone(),
            offset: origin.offset,
            length: whole.len(),
        };
        let (asked, mut complaints) =
            self.conversation.response(response, &place, run.needs.repairs);
        if is_orphaned {
            complaints
                .push((Code::PROG_UNKNOWN_ID, format!("request {} has been dropped", response.id)));
        }
        if run.settings.is_one {
            complaints.retain(|(code, _)| *code != Code::PROG_HANDSHAKE || response.id == 0);
        }
        let content = Content::Response(ResponseRecord { response, answers: asked.as_ref() });
        let record = Record::new(origin, content, &whole[..object]);
        self.delivery.message(record, whole, complaints, Tail::End, run)
    }

    fn end_put(&mut self, mut put: Put, end: PutEnd<'_>, context: &mut Context<'_, '_>) -> Outcome {
        let origin = Origin { offset: put.offset, length: put.length, ..context.origin };
        let fault = put.finish(&end);
        let complaint = self.conversation.request(&put.request, put.offset, fault.is_none());
        let compare =
            || self.conversation.compare_archive(&put.request, put.name.package.as_ref()?);
        let complaint = complaint.or_else(compare);
        self.delivery.put(put, &end, [fault, complaint], origin, context.run)?;
        for (place, (code, message)) in self.conversation.refuted_hits.drain(..) {
            let origin = Origin::of(&place.source).at(place.offset, place.length);
            context.run.finding(Finding::new(code, origin, message))?;
        }
        Ok(())
    }

    /// Reads one message without its body. Returns its length, or how many bytes it needs.
    fn message(
        &mut self,
        bytes: &[u8],
        offset: u64,
        tail: Tail,
        context: &mut Context<'_, '_>,
    ) -> Outcome<Result<usize, usize>> {
        let near = if self.delivery.was_dropped { near_object(bytes) } else { bytes };
        let parsed = match cacheprog::parse(near) {
            Ok(_)
                if context.run.settings.is_one
                    && self.has_message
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
        let Some(end) = line_end(&bytes[object..], line_count(&message), tail) else {
            return Ok(Err(bytes.len() + 1));
        };
        let whole = &bytes[..object + end.len()];
        let origin = context.origin.at(offset, whole.len());
        self.has_message = true;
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
            let content = RequestRecord { request: &request, body: None, name: OutputName::NONE };
            let record = Record::new(origin, Content::Request(content), &whole[..object]);
            return self.delivery.message(record, whole, complaints, tail, context.run);
        }
        let put = Put::new(request, origin.offset, whole, object, context.run)?;
        if put.request.body_size == 0 {
            return self.end_put(put, PutEnd::Quote(b""), context);
        }
        self.put = Some(put);
        Ok(())
    }
}

impl Scanner for TranscriptFile<'_> {
    fn scan(
        &mut self,
        bytes: &[u8],
        offset: u64,
        tail: Tail,
        context: &mut Context<'_, '_>,
    ) -> Outcome<ScanStep> {
        let mut at = 0;
        while at < bytes.len() {
            let (rest, place) = (&bytes[at..], offset + at as u64);
            let wait = |needed| Ok(ScanStep { consumed: at, needed });
            if at >= SLICE {
                return wait(0);
            } else if let Some(junk) = self.junk.take() {
                let skipped;
                (skipped, self.junk) = junk.skip(rest, tail, context)?;
                at += skipped;
                if self.junk.is_some() {
                    return Ok(ScanStep { consumed: at, needed: MESSAGE_START + 1 });
                }
            } else if let Some(mut put) = self.put.take_if(|put| put.is_in_body || rest[0] == b'"')
            {
                let (used, end) = match put.skip_hashed_body(rest, place, tail, &mut self.ahead) {
                    Some((used, end)) => (used, Some(end)),
                    None => put.read_body(rest, tail, context.run)?,
                };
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
                    return Ok(ScanStep { consumed: at, needed: rest.len() + 1 });
                }
            } else if rest[0].is_ascii_whitespace() {
                let blank = leading_blanks(rest);
                if let Some(put) = &mut self.put {
                    put.extend_line_end(blank);
                } else if context.run.needs.repairs
                    && !self.delivery.was_dropped
                    && !blank.contains(&b'\r')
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
            self.junk.take().map(|junk| junk.skip(&[], tail, context)).transpose()?;
            if let Some(put) = self.put.take() {
                self.end_put(put, PutEnd::Cut, context)?;
            }
        }
        Ok(ScanStep { consumed: at, needed: 1 })
    }
}
