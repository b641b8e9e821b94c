//! How a format is read from a TCP connection. A format registers itself in `WireFormat::FLOW`.

use crate::codec::Format;
use crate::input::{ScanStep, Tail};
use crate::pipeline::scan::{Context, Framing, Resync, Scanner};
use crate::pipeline::{Outcome, Run};
use crate::report::Flow;

pub(crate) struct FlowFormat {
    /// Where its servers listen. This tells the server where the handshake is missing.
    pub usual_ports: &'static [u16],
    /// The values of `--format` under which its connections are read.
    pub read_under: &'static [Format],
    /// Whether a connection that starts with these bytes is the format's.
    pub starts: fn(&[u8]) -> bool,
    /// Looks for its records anywhere in the bytes. Without a find, returns how many bytes at the
    /// start need not be looked at again.
    pub search: fn(&[u8]) -> Result<(), usize>,
    /// Whether another protocol's bytes seem to carry one of its records.
    pub is_carried_in: fn(&[u8]) -> bool,
    pub reader: fn() -> Box<dyn FlowReader>,
}

/// Reads both directions of one connection. A side is 0 or 1.
pub(crate) trait FlowReader {
    /// Reads as far as it can. `bytes` start at the offset of `context`.
    fn scan(
        &mut self,
        side: usize,
        bytes: &[u8],
        tail: Tail,
        context: &mut Context<'_, '_>,
    ) -> Outcome<ScanStep>;

    /// The side began before the capture did. `skipped` bytes of it are known to hold no record.
    fn start_midway(&mut self, side: usize, skipped: u64);

    /// Gives up `left`, which was not consumed, since `missing` bytes follow it. Returns how many
    /// bytes belong to a record that the gap has cut.
    fn interrupt(
        &mut self,
        side: usize,
        left: &[u8],
        missing: u64,
        context: &mut Context<'_, '_>,
    ) -> Outcome<usize>;

    /// The connection or the capture has ended.
    fn finish(&mut self, _source: &str, _flows: [&Flow; 2], _run: &mut Run<'_>) -> Outcome {
        Ok(())
    }

    /// The bytes that it holds.
    fn cost(&self) -> usize;
}

/// The reader of a format whose two directions have nothing to do with each other.
pub(crate) struct Directions<F>([Resync<F>; 2]);

impl<F: Framing> Directions<F> {
    pub fn new(mut framing: impl FnMut() -> F) -> Self {
        Self([(); 2].map(|()| Resync::for_flow(framing())))
    }
}

impl<F: Framing> FlowReader for Directions<F> {
    #[inline]
    fn scan(
        &mut self,
        side: usize,
        bytes: &[u8],
        tail: Tail,
        context: &mut Context<'_, '_>,
    ) -> Outcome<ScanStep> {
        let (offset, mut at) = (context.origin.offset, 0);
        loop {
            let step = self.0[side].scan(&bytes[at..], offset + at as u64, tail, context)?;
            at += step.consumed;
            if step.consumed == 0 || step.needed > bytes.len() - at || at == bytes.len() {
                return Ok(ScanStep { consumed: at, ..step });
            }
        }
    }

    fn start_midway(&mut self, side: usize, skipped: u64) {
        self.0[side].start_midway(skipped);
    }

    fn interrupt(
        &mut self,
        side: usize,
        left: &[u8],
        missing: u64,
        context: &mut Context<'_, '_>,
    ) -> Outcome<usize> {
        let offset = context.origin.offset;
        self.0[side].interrupt(
            left,
            offset,
            (offset + left.len() as u64).saturating_add(missing),
            context,
        )
    }

    fn cost(&self) -> usize {
        size_of::<Self>()
    }
}
