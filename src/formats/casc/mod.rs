//! CASC frames: the values that the Go library cascache stores.

mod carve;
pub(crate) mod codes;
pub(crate) mod encode;
mod flow;
mod payloads;
pub(crate) mod scan;
mod show;

pub(crate) use payloads::check_payloads;

use self::scan::Frames;
use super::flow::FlowFormat;
use super::{Memory, WireFormat, decode_finding};
use crate::codec::casc::{self, KIND_BULK, KIND_OFFSET, KIND_SINGLE, MAGIC, WireVersion};
use crate::codec::cursor::{FieldRange, traced};
use crate::codec::{ErrorKind, Format};
use crate::input::Window;
use crate::pipeline::carving::Carver;
use crate::pipeline::scan::{Context, Framing, Resync, read_with};
use crate::pipeline::{Outcome, Run};
use crate::report::{Code, Reason};

/// Places that are tried as the start of a frame, so that a file of magic costs little.
const MOST_TRIES: usize = 128;

pub(crate) struct Casc;

impl WireFormat for Casc {
    const FLOW: Option<&'static FlowFormat> = Some(&flow::FLOW);

    fn starts_input(head: &[u8], is_all: bool) -> bool {
        head.starts_with(MAGIC) || is_all && !head.is_empty() && MAGIC.starts_with(head)
    }

    fn first_after_damage(head: &[u8], is_all: bool) -> Option<usize> {
        memchr::memmem::find_iter(head, MAGIC).take(MOST_TRIES).find(|&at| {
            casc::decode_prefix(&head[at..]).is_ok_and(|(_, length)| {
                head[at + length..].starts_with(MAGIC) || is_all && at + length == head.len()
            })
        })
    }

    /// One frame whose length fits exactly, though its magic is wrong.
    fn resembles(head: &[u8], is_all: bool) -> bool {
        let length = || {
            let version = WireVersion::from_number(*head.get(MAGIC.len())?)?;
            let kind =
                head.get(KIND_OFFSET).filter(|kind| matches!(**kind, KIND_SINGLE | KIND_BULK))?;
            casc::length_as(head, version, *kind, ())
        };
        is_all && length() == Some(head.len())
    }

    fn read_many(run: &mut Run<'_>, source: &str, window: &mut Window, _: &mut Memory) -> Outcome {
        read_with(run, source, window, &mut Resync::new(Frames::default()))
    }

    fn read_one(bytes: &[u8], context: &mut Context<'_, '_>) -> Outcome {
        match casc::decode(bytes) {
            Ok(_) => Frames::default().emit(bytes, 0, context),
            Err(error) => {
                context
                    .run
                    .pass_over(Reason::UNKNOWN_VERSIONS, error.is_from_newer_release().into());
                let cause = context.run.settings.explain_record(Format::Casc, bytes);
                let finding = decode_finding(Format::Casc, &error, context.origin, bytes);
                context.run.finding(finding.caused_by(cause))
            }
        }
    }

    fn readable_fields(bytes: &[u8]) -> Vec<FieldRange> {
        traced(|fields| casc::decode_traced(bytes, fields))
    }

    fn code_of(kind: ErrorKind) -> Code {
        codes::of_decode_error(kind)
    }

    fn carver() -> Option<Box<dyn Carver>> {
        Some(Box::new(carve::FrameCarver::default()))
    }
}
