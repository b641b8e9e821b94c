//! A cacheprog put, while its body goes by.

use super::ahead::BodiesAhead;
use super::codes::Complaint;
use super::lines::{line_end, with_line_ends};
use crate::codec::cacheprog::{BodyDecoder, BodyDigest, BodyProgress, Request};
use crate::codec::escape::counted;
use crate::codec::gocache::{Naming, OutputName};
use crate::codec::redaction;
use crate::input::{SLICE, Spool, Tail};
use crate::pipeline::{Bodies, Outcome, Run, Stop};
use crate::report::{Code, Origin};

/// How a body ended.
pub(crate) enum PutEnd<'a> {
    /// With its closing quote, and this white space.
    Quote(&'a [u8]),
    /// At this byte, which is not base64.
    Broken(u8),
    Cut,
    Absent,
}

/// A body that is base64 from quote to quote.
pub(super) struct HashedBody {
    /// Of its text, with both quotes.
    pub length: usize,
    pub digest: BodyDigest,
    pub name: OutputName,
}

impl HashedBody {
    /// Reads the body whose opening quote starts `text`, and hands its pieces to `take`.
    pub fn of(text: &[u8], mut take: impl FnMut(&[u8])) -> Option<Self> {
        let (mut decoder, mut naming) = (BodyDecoder::default(), Naming::default());
        let (used, progress) = decoder.read(text.strip_prefix(b"\"")?, |piece| {
            naming.feed(piece);
            take(piece);
        });
        let is_whole = progress == BodyProgress::Done;
        is_whole.then(|| Self { length: 1 + used, digest: decoder.finish(), name: naming.finish() })
    }
}

pub(crate) struct Put {
    pub request: Request,
    pub offset: u64,
    pub length: u64,
    /// The JSON object, and the white space after it.
    pub head: Vec<u8>,
    pub object_length: usize,
    pub is_in_body: bool,
    pub held: Option<Vec<u8>>,
    /// Known after [`Self::finish`].
    pub name: OutputName,
    is_streamed: bool,
    decoder: BodyDecoder,
    naming: Naming,
    /// The result of `decoder` and `naming`, if another thread has done their work.
    hashed: Option<HashedBody>,
    /// In a repair, the body's text, which is written only once it has proved sound.
    text: Option<Spool>,
}

impl Put {
    pub fn new(
        request: Request,
        offset: u64,
        head: &[u8],
        object_length: usize,
        run: &mut Run<'_>,
    ) -> Outcome<Self> {
        let is_streamed = run.needs.bodies == Bodies::Stream;
        if is_streamed {
            run.sink.body(&[])?;
        }
        Ok(Self {
            request,
            offset,
            length: head.len() as u64,
            head: head.into(),
            object_length,
            is_in_body: false,
            held: (run.needs.bodies == Bodies::Hold || run.settings.filters.reads_content())
                .then(Vec::new),
            name: OutputName::default(),
            is_streamed,
            decoder: BodyDecoder::default(),
            naming: Naming::default(),
            hashed: None,
            text: run.needs.repairs.then(Spool::default),
        })
    }

    /// A pause may have split the blank line after the request.
    pub fn extend_line_end(&mut self, blank: &[u8]) {
        self.length += blank.len() as u64;
        if self.head.len() < self.object_length + 4 {
            self.head.extend_from_slice(blank);
        }
    }

    /// Passes over all of the body that starts `bytes` at `offset`, if nobody needs its content and
    /// it has been hashed ahead.
    pub fn skip_hashed_body<'b>(
        &mut self,
        bytes: &'b [u8],
        offset: u64,
        tail: Tail,
        ahead: &mut BodiesAhead,
    ) -> Option<(usize, PutEnd<'b>)> {
        if self.is_in_body || self.is_streamed || self.held.is_some() || self.text.is_some() {
            return None;
        }
        let hashed = ahead.take(bytes, offset, self.request.body_size)?;
        let blank = line_end(bytes.get(hashed.length..)?, 1, tail)?;
        // A damaged body is read again, as its name takes more care.
        let used = mismatch(&self.request, &hashed.digest)
            .is_none()
            .then(|| hashed.length + blank.len())?;
        (self.is_in_body, self.hashed) = (true, Some(hashed));
        self.length += used as u64;
        Some((used, PutEnd::Quote(blank)))
    }

    /// Returns how much of `bytes` belongs to the body, and how it ended if it did.
    pub fn read_body<'b>(
        &mut self,
        bytes: &'b [u8],
        tail: Tail,
        run: &mut Run<'_>,
    ) -> Outcome<(usize, Option<PutEnd<'b>>)> {
        let mut at = usize::from(!std::mem::replace(&mut self.is_in_body, true));
        let mut end = None;
        while end.is_none() && at < bytes.len().min(SLICE) {
            let blank =
                if bytes[at] == b'"' { line_end(&bytes[at + 1..], 1, tail) } else { Some(&[][..]) };
            let Some(blank) = blank else { break };
            let (used, piece, progress) = self.decoder.step(&bytes[at..]);
            if let Some(held) = &mut self.held {
                let most = run.settings.limits.record;
                if held.len() + piece.len() > most {
                    return Err(Stop::Input(format!(
                        "the body at offset {} is over {most} bytes: raise --max-record",
                        self.offset
                    )));
                }
                held.extend_from_slice(piece);
            }
            if self.is_streamed && !piece.is_empty() {
                run.sink.body(piece)?;
            }
            self.naming.feed(piece);
            at += used;
            end = match progress {
                BodyProgress::More => None,
                BodyProgress::Done => Some(PutEnd::Quote(blank)),
                BodyProgress::Broken => {
                    Some(PutEnd::Broken(bytes.get(at).copied().unwrap_or(b'=')))
                }
            };
        }
        self.text.as_mut().map(|text| text.push(&[&bytes[..at]])).transpose()?;
        if let Some(PutEnd::Quote(blank)) = end {
            at += blank.len();
        }
        self.length += at as u64;
        Ok((at, end))
    }

    /// Ends the body. Returns why it is not what the request says.
    pub fn finish(&mut self, end: &PutEnd<'_>) -> Option<Complaint> {
        if let Some(hashed) = self.hashed.take() {
            self.name = hashed.name;
            return None;
        }
        let digest = self.decoder.finish();
        let (declared, found) = (self.request.body_size, || counted(digest.size, "byte"));
        let fault = match end {
            PutEnd::Quote(_) => mismatch(&self.request, &digest),
            PutEnd::Cut => Some((
                Code::PROG_TRUNCATED,
                format!("BodySize is {declared}, but the input ends after {} of the body", found()),
            )),
            PutEnd::Absent => {
                Some((Code::PROG_BODY_SIZE, format!("BodySize is {declared}, but no body follows")))
            }
            PutEnd::Broken(byte) => {
                let (found, byte) =
                    (found(), redaction::shown(&[*byte]).escape_ascii().to_string());
                let place = format!("after {found} of {declared}, at `{byte}`");
                Some((Code::PROG_BODY, format!("the body stops being base64 {place}")))
            }
        };
        self.name =
            if fault.is_some() { self.naming.finish_damaged() } else { self.naming.finish() };
        fault
    }

    pub fn hand_to_repair(
        self,
        origin: Origin<'_>,
        end: &PutEnd<'_>,
        is_kept: bool,
        is_rewritten: bool,
        run: &mut Run<'_>,
    ) -> Outcome {
        let Some(mut text) = self.text else { return Ok(()) };
        let mut hand = |at: u64, bytes: &[u8]| {
            let origin = origin.at(origin.offset + at, bytes.len());
            if is_kept { run.sink.kept(&origin, bytes) } else { run.dropped(&origin, bytes) }
        };
        let last: &[u8] = match end {
            PutEnd::Quote(_) if is_rewritten && self.is_in_body => b"\n",
            PutEnd::Quote(blank) => blank,
            _ => b"",
        };
        let head = if is_rewritten {
            &with_line_ends(&self.head[..self.object_length], true)
        } else {
            &self.head
        };
        hand(0, head)?;
        let start = self.head.len() as u64;
        text.replay(|at, piece| hand(start + at, piece))?;
        hand(start + text.len(), last)
    }
}

/// Why a body is not the one that its request describes.
pub(super) fn mismatch(request: &Request, digest: &BodyDigest) -> Option<Complaint> {
    if digest.size != request.body_size {
        let (declared, found) = (request.body_size, counted(digest.size, "byte"));
        let message = format!("BodySize is {declared}, but the body has {found}");
        return Some((Code::PROG_BODY_SIZE, message));
    } else if request.claimed_output().is_none() && request.command == "put" {
        return Some((Code::PROG_OUTPUT_ID, "the put has no OutputID".into()));
    }
    let spellings = [("OutputID", &request.output_id), ("ObjectID", &request.object_id)];
    let (name, id) = (spellings.into_iter())
        .find_map(|(name, id)| Some((name, id.as_ref().filter(|id| **id != digest.sha256)?)))?;
    let (claimed, found) = (const_hex::encode(id), const_hex::encode(digest.sha256));
    let message = format!("{name} is {claimed}, but the body's SHA-256 is {found}");
    Some((Code::PROG_OUTPUT_ID, message))
}
