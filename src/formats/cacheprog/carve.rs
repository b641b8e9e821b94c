//! cacheprog messages inside any bytes.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::lines::near_object;
use super::put::{Put, PutEnd};
use crate::codec::cacheprog::{self, BodyDecoder, BodyProgress, Message, ParseError, Request};
use crate::codec::gocache::Naming;
use crate::input::Tail;
use crate::pipeline::carving::{
    Candidate, Carver, Confidence, Examined, Found, LongRecord, USUAL_SIZE,
};
use crate::pipeline::content::{RequestRecord, ResponseRecord};
use crate::pipeline::{Content, Outcome, Record, Run};
use crate::report::Origin;

const LONGEST_OBJECT: usize = 8192;

#[derive(Default)]
pub(super) struct MessageCarver {
    /// The latest message, with the body of a put if that is whole.
    latest: Option<(Message, Option<Vec<u8>>)>,
    /// The length of its JSON object, if it is a put whose long body is still to be read.
    long_put: Option<usize>,
}

impl Carver for MessageCarver {
    fn find_marks(&self, bytes: &[u8], mark: &mut dyn FnMut(usize)) {
        static FINDER: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(b"{\"ID\":"));
        FINDER.find_iter(bytes).for_each(mark);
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
        if candidate.tail == Tail::More {
            candidate.require(object + 4)?;
        }
        let line_ends = |at: usize, most| {
            at + rest[at..].iter().take(most).take_while(|&&byte| byte == b'\n').count()
        };
        self.long_put = None;
        let (length, body, confidence) = match &message {
            Message::Request(request)
                if request.command == "put" && request.body_size > USUAL_SIZE as u64 =>
            {
                candidate.require(object + 4)?;
                let has_body = rest.get(line_ends(object, 2)) == Some(&b'"');
                self.long_put = has_body.then_some(object);
                if has_body {
                    (line_ends(object, 2), None, Confidence::High)
                } else {
                    (object, None, Confidence::Low)
                }
            }
            Message::Request(request) if request.command == "put" => {
                match body(candidate, line_ends(object, 2), request)? {
                    Some((end, body)) => (
                        line_ends(end, usize::from(!body.is_empty())),
                        Some(body),
                        Confidence::High,
                    ),
                    None => (object, None, Confidence::Low),
                }
            }
            Message::Request(request) => {
                let is_known = request.action_id.is_some() || request.command == "close";
                (
                    line_ends(object, 2),
                    None,
                    if is_known { Confidence::High } else { Confidence::Low },
                )
            }
            Message::Response(response) => {
                let is_known = response.known_commands.is_some()
                    || response.disk_path.is_some()
                    || response.miss.is_some();
                // Many programs write an object with an ID.
                let is_possible = response.extra.is_empty()
                    && (response.err.is_some() || rest.get(object) == Some(&b'\n'));
                let confidence = if is_known {
                    Confidence::High
                } else if is_possible {
                    Confidence::Medium
                } else {
                    Confidence::Low
                };
                (line_ends(object, 1), None, confidence)
            }
        };
        self.latest = Some((message, body));
        Ok(Some(Found { is_proved: true, ..candidate.found(length, confidence) }))
    }

    fn long_record(
        &mut self,
        start: &[u8],
        origin: Origin<'_>,
        run: &mut Run<'_>,
    ) -> Outcome<Option<Box<dyn LongRecord>>> {
        let (Some(object), Some((Message::Request(request), _))) = (self.long_put, &self.latest)
        else {
            return Ok(None);
        };
        Ok(Some(Box::new(Put::new(request.clone(), origin.offset, start, object, run)?)))
    }

    fn emit(&self, bytes: &[u8], found: &Found, origin: Origin<'_>, run: &mut Run<'_>) -> Outcome {
        let name;
        let content = match &self.latest {
            Some((Message::Request(request), body)) => {
                let mut naming = Naming::default();
                naming.feed(body.as_deref().unwrap_or_default());
                name = naming.finish();
                Content::Request(RequestRecord { request, body: body.as_deref(), name: &name })
            }
            Some((Message::Response(response), _)) => {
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

/// The body that starts at `at` and where it ends, if it is the one that the request describes.
fn body(
    candidate: &Candidate<'_>,
    mut at: usize,
    request: &Request,
) -> Result<Option<(usize, Vec<u8>)>, usize> {
    let (rest, mut decoder, mut body) = (candidate.rest(), BodyDecoder::default(), Vec::new());
    if request.body_size > 0 {
        let Some(size) =
            usize::try_from(request.body_size).ok().filter(|&size| size <= candidate.limits.record)
        else {
            return Ok(None);
        };
        candidate.require(at + size.div_ceil(3) * 4 + 2)?;
        if rest.get(at) != Some(&b'"') {
            return Ok(None);
        }
        at += 1;
        loop {
            let (used, piece, progress) = decoder.step(&rest[at..]);
            at += used;
            body.extend_from_slice(piece);
            match progress {
                BodyProgress::Done => break,
                BodyProgress::More if used > 0 && body.len() <= size => {}
                _ => return Ok(None),
            }
        }
    }
    let digest = decoder.finish();
    Ok((digest.size == request.body_size && request.claimed_output() == Some(&digest.sha256[..]))
        .then_some((at, body)))
}
