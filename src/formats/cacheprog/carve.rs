//! cacheprog messages inside any bytes.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::lines::{line_count, line_end, near_object};
use super::put::{HashedBody, Put, PutEnd, mismatch};
use crate::codec::cacheprog::{self, BodyDecoder, Message, ParseError, Request};
use crate::codec::gocache::OutputName;
use crate::input::Tail;
use crate::pipeline::carving::{
    Candidate, Carver, Confidence, Examined, Found, LongRecord, USUAL_SIZE,
};
use crate::pipeline::content::{RequestRecord, ResponseRecord};
use crate::pipeline::{Content, Outcome, Record, Run};
use crate::report::Origin;

const OBJECT_START: &[u8] = b"{\"ID\":";
const LONGEST_OBJECT: usize = 8192;

#[derive(Default)]
pub(super) struct CacheprogCarver {
    /// The latest message, with the body and name of a put if that is whole.
    latest: Option<(Message, Option<Vec<u8>>, OutputName)>,
    /// The length of its JSON object, if it is a put whose long body is still to be read.
    long_put: Option<usize>,
}

impl Carver for CacheprogCarver {
    fn find_marks(&self, bytes: &[u8], mark: &mut dyn FnMut(usize)) {
        static FINDER: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(OBJECT_START));
        FINDER.find_iter(bytes).for_each(mark);
    }

    fn magic(&self) -> Option<&'static [u8]> {
        Some(OBJECT_START)
    }

    fn examine(&mut self, candidate: &Candidate<'_>) -> Examined {
        let rest = candidate.rest();
        let (message, object) =
            match cacheprog::parse(near_object(&rest[..rest.len().min(LONGEST_OBJECT)])) {
                Ok(parsed) => parsed,
                Err(ParseError::Incomplete) => {
                    return candidate.require(LONGEST_OBJECT.min(rest.len() + 1)).map(|()| None);
                }
                Err(ParseError::Invalid { .. }) => return Ok(None),
            };
        let head = after_line_ends(candidate, object, line_count(&message))?;
        let (mut body, mut name) = (None, OutputName::default());
        self.long_put = None;
        let (length, confidence) = match &message {
            Message::Request(request)
                if request.command == "put" && request.body_size > USUAL_SIZE as u64 =>
            {
                candidate.require(head + 1)?;
                self.long_put = (rest.get(head) == Some(&b'"')).then_some(object);
                self.long_put.map_or((object, Confidence::Low), |_| (head, Confidence::High))
            }
            Message::Request(request) if request.command == "put" => {
                let mut held = Vec::new();
                match sound_body(candidate, head, request, &mut held)? {
                    Some(hashed) => {
                        let lines = usize::from(hashed.length > 0);
                        let end = after_line_ends(candidate, head + hashed.length, lines)?;
                        (body, name) = (Some(held), hashed.name);
                        (end, Confidence::High)
                    }
                    None => (object, Confidence::Low),
                }
            }
            Message::Request(request) => {
                let is_known = request.action_id.is_some() || request.command == "close";
                (head, if is_known { Confidence::High } else { Confidence::Low })
            }
            Message::Response(response) => {
                let is_known = response.known_commands.is_some()
                    || response.disk_path.is_some()
                    || response.miss.is_some();
                // Many programs write an object with an ID.
                let is_possible =
                    response.extra.is_empty() && (response.err.is_some() || head > object);
                let confidence = if is_known {
                    Confidence::High
                } else if is_possible {
                    Confidence::Medium
                } else {
                    Confidence::Low
                };
                (head, confidence)
            }
        };
        self.latest = Some((message, body, name));
        Ok(Some(Found { is_proved: true, ..candidate.found(length, confidence) }))
    }

    fn long_record(
        &mut self,
        start: &[u8],
        origin: Origin<'_>,
        run: &mut Run<'_>,
    ) -> Outcome<Option<Box<dyn LongRecord>>> {
        let (Some(object), Some((Message::Request(request), ..))) = (self.long_put, &self.latest)
        else {
            return Ok(None);
        };
        Ok(Some(Box::new(Put::new(request.clone(), origin.offset, start, object, run)?)))
    }

    fn emit(&self, bytes: &[u8], found: &Found, origin: Origin<'_>, run: &mut Run<'_>) -> Outcome {
        let content = match &self.latest {
            Some((Message::Request(request), body, name)) => {
                Content::Request(RequestRecord { request, body: body.as_deref(), name })
            }
            Some((Message::Response(response), ..)) => {
                Content::Response(ResponseRecord { response, answers: None })
            }
            None => return Ok(()),
        };
        let record = Record::new(origin, content, &bytes[found.range.clone()]);
        run.record(&Record { confidence: found.confidence, ..record })
    }
}

impl LongRecord for Put {
    fn read(
        &mut self,
        bytes: &[u8],
        tail: Tail,
        source: Origin<'_>,
        run: &mut Run<'_>,
    ) -> Outcome<(usize, bool)> {
        let (used, end) = self.read_body(bytes, tail, run)?;
        let is_cut = tail == Tail::End && used == bytes.len();
        let Some(end) = end.or(is_cut.then_some(PutEnd::Cut)) else { return Ok((used, false)) };
        let object = self.object_length;
        let (length, confidence) = match self.finish(&end) {
            None => (self.length as usize, Confidence::High),
            Some(_) => (object, Confidence::Low),
        };
        if run.settings.carving.is_some_and(|carving| confidence >= carving.least) {
            let body = self.held.as_deref().filter(|_| confidence == Confidence::High);
            let content =
                Content::Request(RequestRecord { request: &self.request, body, name: &self.name });
            let record = Record::new(source.at(self.offset, length), content, &self.head[..object]);
            run.record(&Record { confidence, ..record })?;
        }
        Ok((used, true))
    }
}

/// Where a message that ends at `at` has had its line ends.
fn after_line_ends(candidate: &Candidate<'_>, at: usize, lines: usize) -> Result<usize, usize> {
    let blank = line_end(&candidate.rest()[at..], lines, candidate.tail);
    blank.map(|blank| at + blank.len()).ok_or(candidate.bytes.len() + 1)
}

/// The body that starts at `at`, if it is the one that the request describes. It is put in `held`.
fn sound_body(
    candidate: &Candidate<'_>,
    at: usize,
    request: &Request,
    held: &mut Vec<u8>,
) -> Result<Option<HashedBody>, usize> {
    let hashed = match request.body_size as usize {
        0 => HashedBody::of(b"\"\"", |_| {}).map(|empty| HashedBody { length: 0, ..empty }),
        size if size > candidate.limits.record => None,
        size => {
            let length = BodyDecoder::text_length(size as u64);
            candidate.require(at + length)?;
            // Some writers spell each slash with two bytes.
            let text = &candidate.rest()[at..];
            HashedBody::of(&text[..text.len().min(2 * length)], |piece| held.extend(piece))
        }
    };
    Ok(hashed.filter(|hashed| mismatch(request, &hashed.digest).is_none()))
}
