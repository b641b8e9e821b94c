//! CASC frames that are sent over TCP one after another, with nothing around them.

use super::scan::{Frames, MAGIC_FINDER};
use crate::codec::Format;
use crate::codec::casc::{self, PREAMBLE};
use crate::formats::flow::{Directions, FlowFormat};

/// So many frames in a row are not some other protocol's payload.
const CONVINCING_CHAIN: usize = 3;
/// Places that are tried at once, so that a flow full of magic costs little.
const MOST_TRIES: usize = 16;

pub(super) const FLOW: FlowFormat = FlowFormat {
    usual_ports: &[],
    read_under: &[Format::Casc],
    starts: casc::has_preamble,
    search,
    is_carried_in: |bytes| MAGIC_FINDER.find_iter(bytes).any(|at| casc::has_preamble(&bytes[at..])),
    reader: || Box::new(Directions::new(Frames::default)),
};

fn search(bytes: &[u8]) -> Result<(), usize> {
    let starts_chain = |start: usize| {
        let skip_frame = |at: usize, _| Some(at + casc::decode_prefix(&bytes[at..]).ok()?.1);
        (0..CONVINCING_CHAIN).try_fold(start, skip_frame).is_some()
    };
    let is_found = MAGIC_FINDER.find_iter(bytes).take(MOST_TRIES).any(starts_chain);
    if is_found { Ok(()) } else { Err(bytes.len().saturating_sub(PREAMBLE)) }
}
