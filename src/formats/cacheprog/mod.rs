//! cacheprog: the requests of the go command and the responses of its cache program. The entries
//! of Go's own cache directory are records of this format too.

mod ahead;
mod carve;
pub(crate) mod codes;
mod conversation;
mod delivery;
pub(crate) mod encode;
mod id_set;
mod junk;
mod known_puts;
mod lines;
mod message_rules;
mod put;
pub(crate) mod scan;
mod show;

pub(crate) use known_puts::KnownPuts;

use self::lines::find_message;
use super::{Memory, WireFormat};
use crate::codec::ErrorKind;
use crate::codec::cacheprog::{self, Message};
use crate::input::Window;
use crate::pipeline::carving::Carver;
use crate::pipeline::scan::Context;
use crate::pipeline::{Outcome, Run};
use crate::report::Code;

/// Lines that are tried as the first message, after a damaged start.
const MOST_TRIES: usize = 64;

pub(crate) struct Cacheprog;

impl WireFormat for Cacheprog {
    fn starts_input(head: &[u8], _: bool) -> bool {
        starts_with_message(head.trim_ascii_start()) || head.starts_with(b"{\"ID\":")
    }

    fn first_after_damage(head: &[u8], _: bool) -> Option<usize> {
        let starts = std::iter::successors(find_message(head, 0), |&at| find_message(head, at + 1));
        starts.take(MOST_TRIES).find(|&at| starts_with_message(&head[at..]))
    }

    fn read_many(
        run: &mut Run<'_>,
        source: &str,
        window: &mut Window,
        memory: &mut Memory,
    ) -> Outcome {
        scan::read_transcript(run, [(source, window)], &mut memory.go_puts)
    }

    /// A body may take hundreds of MiB.
    const HOLDS_ONE: bool = false;

    fn read_one(bytes: &[u8], context: &mut Context<'_, '_>) -> Outcome {
        Self::read_many(
            context.run,
            context.origin.source,
            &mut Window::over(bytes.into()),
            &mut Memory::default(),
        )
    }

    fn code_of(kind: ErrorKind) -> Code {
        if kind == ErrorKind::Truncated { Code::PROG_TRUNCATED } else { Code::PROG_SYNTAX }
    }

    fn carver() -> Option<Box<dyn Carver>> {
        Some(Box::new(carve::CacheprogCarver::default()))
    }
}

fn starts_with_message(bytes: &[u8]) -> bool {
    let is_our_output = |extra: &[(String, String)]| extra.iter().any(|(name, _)| name == "format");
    match cacheprog::parse(bytes) {
        Ok((Message::Request(request), _)) => request.id != 0 && !is_our_output(&request.extra),
        Ok((Message::Response(response), _)) => {
            let is_answer =
                response.miss.is_some() || response.disk_path.is_some() || response.err.is_some();
            (response.known_commands.is_some() || response.id != 0 && is_answer)
                && !is_our_output(&response.extra)
        }
        Err(_) => false,
    }
}
