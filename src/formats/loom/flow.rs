//! LoomCache connections: how they are recognised, and read with each response's request.

use std::cell::RefCell;
use std::rc::Rc;

use super::chain_length;
use super::pairing::LoomPairing;
use super::scan::Messages;
use crate::codec::Format;
use crate::codec::loom::{HEADER, Header, MAGIC, VERSION};
use crate::formats::flow::{Directions, FlowFormat, FlowReader};
use crate::input::{ScanStep, Tail};
use crate::pipeline::scan::Context;
use crate::pipeline::{Outcome, Run};
use crate::report::Flow;

/// A header that claims a longer body does not make a flow LoomCache's.
const LONGEST_FIRST_BODY: usize = 4 << 20;

pub(super) const FLOW: FlowFormat = FlowFormat {
    usual_ports: &[5701, 5702, 5703, 7654, 7655, 7656],
    read_under: &[Format::Loom, Format::Cas],
    starts,
    search,
    // One byte of magic is no sign.
    is_carried_in: |_| false,
    reader: || {
        let pairing = Rc::default();
        let directions = Directions::new(|| Messages::of_connection(&pairing));
        Box::new(LoomConnection { directions, pairing })
    },
};

fn starts(bytes: &[u8]) -> bool {
    Header::decode(bytes).is_ok_and(|header| match header.version {
        VERSION => true,
        0 => header.flags == 0 && header.body_length <= LONGEST_FIRST_BODY,
        _ => chain_length(bytes, true) > 1,
    })
}

fn search(bytes: &[u8]) -> Result<(), usize> {
    let is_likely = |header: &Header| {
        matches!(header.version, 0 | VERSION)
            && header.lengths_fit()
            && header.body_length <= LONGEST_FIRST_BODY
    };
    for at in memchr::memchr_iter(MAGIC, bytes) {
        let rest = &bytes[at..];
        let Some(header) = Header::decode(rest).ok().filter(is_likely) else { continue };
        let is_current = header.version == VERSION;
        if chain_length(rest, is_current) >= if is_current { 2 } else { 3 } {
            return Ok(());
        } else if is_current {
            let next = rest.get(HEADER + header.body_length..).filter(|next| next.len() >= HEADER);
            if Header::decode(next.ok_or(at)?).is_ok_and(|next| next.version == VERSION) {
                return Ok(());
            }
        }
    }
    Err(bytes.len().saturating_sub(HEADER))
}

struct LoomConnection {
    directions: Directions<Messages>,
    pairing: Rc<RefCell<LoomPairing>>,
}

impl FlowReader for LoomConnection {
    fn scan(
        &mut self,
        side: usize,
        bytes: &[u8],
        tail: Tail,
        context: &mut Context<'_, '_>,
    ) -> Outcome<ScanStep> {
        self.directions.scan(side, bytes, tail, context)
    }

    fn start_midway(&mut self, side: usize, skipped: u64) {
        self.directions.start_midway(side, skipped);
    }

    fn interrupt(
        &mut self,
        side: usize,
        left: &[u8],
        missing: u64,
        context: &mut Context<'_, '_>,
    ) -> Outcome<usize> {
        self.pairing.borrow_mut().has_gaps |= missing > 0;
        self.directions.interrupt(side, left, missing, context)
    }

    fn finish(&mut self, source: &str, flows: [&Flow; 2], run: &mut Run<'_>) -> Outcome {
        self.pairing.borrow_mut().finish(source, flows, run)
    }

    fn cost(&self) -> usize {
        size_of::<Self>() + size_of::<LoomPairing>() + self.pairing.borrow().cost()
    }
}
