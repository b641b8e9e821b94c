//! CAS payloads: the old and the new value of LoomCache's compare-and-swap.

pub(crate) mod codes;
pub(crate) mod encode;
mod one;
mod pairing;
mod scan;
mod show;
mod texts;

pub(crate) use one::judge;

use self::texts::{starts_chain, texts};
use super::{Memory, WireFormat};
use crate::codec::ErrorKind;
use crate::codec::cas::{self};
use crate::codec::cursor::{FieldRange, traced};
use crate::input::Window;
use crate::pipeline::carving::Carver;
use crate::pipeline::scan::{Context, read_with};
use crate::pipeline::{Outcome, Run};
use crate::report::Code;

pub(crate) struct Cas;

impl WireFormat for Cas {
    /// Whether `head` start with two payloads, or hold nothing but one.
    fn starts_input(head: &[u8], is_all: bool) -> bool {
        let Ok((swap, length)) = cas::decode_prefix(head) else { return false };
        let rest = head[length..].strip_suffix(b"\n").unwrap_or(&head[length..]);
        is_all && rest.is_empty()
            || head.iter().take(64).any(|&byte| byte != 0)
                && (cas::decode_prefix(rest).is_ok() || swap.old.len() + swap.new.len() >= 8)
    }

    fn resembles(head: &[u8], is_all: bool) -> bool {
        is_all && head.starts_with(&[0, 0]) && starts_with_text(head) || has_chain(head)
    }

    fn is_text_record(head: &[u8], is_all: bool) -> bool {
        let is_one_line = is_all && head.len() <= 4096 && !head.trim_ascii_end().contains(&b'\n');
        is_one_line && cas::legacy_readings(head).next().is_some()
    }

    fn read_many(run: &mut Run<'_>, source: &str, window: &mut Window, _: &mut Memory) -> Outcome {
        read_with(run, source, window, &mut scan::Swaps::default())
    }

    fn read_one(bytes: &[u8], context: &mut Context<'_, '_>) -> Outcome {
        one::read_one(bytes, context)
    }

    fn readable_fields(bytes: &[u8]) -> Vec<FieldRange> {
        traced(|fields| cas::decode_traced(bytes, fields))
    }

    fn code_of(kind: ErrorKind) -> Code {
        codes::of_decode_error(kind)
    }

    fn carver() -> Option<Box<dyn Carver>> {
        None
    }
}

/// Whether `bytes` start with a length and some of its text, as a cut payload does.
fn starts_with_text(bytes: &[u8]) -> bool {
    let Some((&length, rest)) = bytes.split_first_chunk() else { return false };
    let text = &rest[..rest.len().min(u32::from_be_bytes(length) as usize)];
    text.len() >= 2 && crate::codec::escape::as_plain_text(text).is_some()
}

/// Whether swaps follow a damaged start.
fn has_chain(bytes: &[u8]) -> bool {
    (0..bytes.len().min(4096))
        .any(|at| starts_chain(&bytes[at..], false) && texts(&bytes[at..]).nth(11).is_some())
}
