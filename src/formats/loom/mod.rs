//! LoomCache messages: what its clients and servers send each other.

mod carve;
pub(crate) mod codes;
pub(crate) mod encode;
mod flow;
pub(crate) mod pairing;
mod plain;
pub(crate) mod scan;
mod show;

use self::scan::Messages;
use super::flow::FlowFormat;
use super::{Memory, WireFormat, decode_finding};
use crate::codec::cursor::{FieldRange, traced};
use crate::codec::loom::{self, BODY_LENGTH, HEADER, Header, MAGIC, VERSION, VERSION_OFFSET};
use crate::codec::{ErrorKind, Format};
use crate::input::Window;
use crate::pipeline::carving::Carver;
use crate::pipeline::scan::{Context, Framing, Resync, read_with};
use crate::pipeline::{Outcome, Run};
use crate::report::Code;

/// Places that are tried as the start of a message, so that a file of magic costs little.
const MOST_TRIES: usize = 8192;
/// After damage, a header that claims a longer body is taken for chance.
const LONGEST_LIKELY_BODY: usize = 64 << 20;

pub(crate) struct Loom;

impl WireFormat for Loom {
    const FLOW: Option<&'static FlowFormat> = Some(&flow::FLOW);

    fn starts_input(head: &[u8], is_all: bool) -> bool {
        match Header::decode(head) {
            Ok(header) => matches!(header.version, 0 | VERSION) || chain_length(head, is_all) > 1,
            Err(error) => {
                head.first() == Some(&MAGIC)
                    && (is_all && error.needed().is_some()
                        || head.get(VERSION_OFFSET) == Some(&VERSION))
            }
        }
    }

    fn first_after_damage(head: &[u8], is_all: bool) -> Option<usize> {
        memchr::memchr_iter(MAGIC, head).take(MOST_TRIES).find(|&at| {
            let is_current = head.get(at + VERSION_OFFSET) == Some(&VERSION);
            chain_length(&head[at..], is_all) >= if is_current { 2 } else { 3 }
        })
    }

    /// One message whose length fits exactly, though its magic is wrong.
    fn resembles(head: &[u8], is_all: bool) -> bool {
        is_all && stated_length(head) == Some(head.len()) && head[VERSION_OFFSET] == VERSION
    }

    fn read_many(run: &mut Run<'_>, source: &str, window: &mut Window, _: &mut Memory) -> Outcome {
        read_with(run, source, window, &mut Resync::new(Messages::default()))
    }

    fn read_one(bytes: &[u8], context: &mut Context<'_, '_>) -> Outcome {
        match loom::decode(bytes) {
            Ok(_) => Messages::default().emit(bytes, 0, context),
            Err(error) => {
                let shown = Messages::showable(bytes, context);
                let cause = context.run.settings.explain_record(Format::Loom, bytes);
                let finding = decode_finding(Format::Loom, &error, context.origin, shown);
                context.run.finding(finding.caused_by(cause))
            }
        }
    }

    fn readable_fields(bytes: &[u8]) -> Vec<FieldRange> {
        traced(|fields| loom::decode_traced(bytes, fields))
    }

    fn code_of(kind: ErrorKind) -> Code {
        codes::of_decode_error(kind)
    }

    fn carver() -> Option<Box<dyn Carver>> {
        Some(Box::new(carve::LoomCarver))
    }
}

/// The length of a message by its length field alone, whatever the rest of its header says.
fn stated_length(bytes: &[u8]) -> Option<usize> {
    let body = u32::from_be_bytes(bytes.get(BODY_LENGTH)?.try_into().ok()?);
    Some(HEADER.saturating_add(body as usize))
}

/// How many messages of a known version follow each other, up to three. The end counts as one.
pub(crate) fn chain_length(mut bytes: &[u8], is_all: bool) -> usize {
    let version = bytes.get(VERSION_OFFSET).copied();
    for links in 0..3 {
        match loom::decode_prefix(bytes) {
            Ok((message, length)) if Some(message.version) == version => bytes = &bytes[length..],
            _ => return links + usize::from(links > 0 && is_all && bytes.is_empty()),
        }
    }
    3
}
