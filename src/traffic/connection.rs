//! One TCP connection: finds out what it carries, and feeds its bytes to the right reader.

use std::cell::RefCell;
use std::net::SocketAddr;
use std::rc::Rc;

use super::Flows;
use super::protocol::{self, Protocol};
use super::redis::Traffic;
use crate::codec::Format;
use crate::codec::escape::counted;
use crate::formats::casc::scan::Frames;
use crate::formats::loom::pairing::Pairing;
use crate::formats::loom::scan::Messages;
use crate::input::capture::tcp::{Gap, State};
use crate::input::{Step, Tail};
use crate::inspect::Outcome;
use crate::report::{Action, Code, Finding, Flow, Origin};
use crate::scan::{Context, Resync, Scanner};

/// A flow that has shown no known protocol after this much is no longer looked at.
const PATIENCE_FROM_START: u64 = 64 * 1024;
const PATIENCE_AFTER_GAP: u64 = 16 << 20;
const MOST_EARLY_GAPS: usize = 16;
/// What an idle flow may keep of its buffer.
const SMALL_BUFFER: usize = 1024;
const USUAL_PORTS: [u16; 7] = [5701, 5702, 5703, 7654, 7655, 7656, 6379];

struct Side {
    flow: Flow,
    /// Bytes that no reader has consumed. They start at `offset`.
    buffer: Vec<u8>,
    offset: u64,
    needed: usize,
    time: Option<i64>,
    /// While the protocol is unknown: the gaps so far, each with its offset, and where to search.
    early_gaps: Vec<(u64, Gap)>,
    searched: usize,
}

type LoomReaders = ([Resync<Messages>; 2], Rc<RefCell<Pairing>>);

enum Reader {
    Unknown,
    Ignored,
    Loom(Box<LoomReaders>),
    Casc(Box<[Resync<Frames>; 2]>),
    Redis(Box<Traffic>),
}

pub(crate) struct Connection {
    sides: [Side; 2],
    reader: Reader,
}

fn origin<'a>(source: &'a str, flow: &'a Flow, time: Option<i64>) -> Origin<'a> {
    Origin { flow: Some(flow), captured_at: time, ..Origin::of(source) }
}

impl State for Connection {
    fn cost(&self) -> usize {
        let waiting = match &self.reader {
            Reader::Loom(loom) => {
                size_of_val(&**loom) + size_of::<Pairing>() + loom.1.borrow().cost()
            }
            Reader::Casc(scanners) => size_of_val(&**scanners),
            Reader::Redis(traffic) => size_of::<Traffic>() + traffic.cost(),
            _ => 0,
        };
        // The untouched end of a large buffer takes no memory.
        let held = |side: &Side| {
            side.buffer.capacity().min(side.buffer.len() + (64 << 10)) + 2 * side.flow.name.len()
        };
        waiting + self.sides.iter().map(held).sum::<usize>()
    }

    fn is_of_interest(&self) -> bool {
        !matches!(self.reader, Reader::Unknown | Reader::Ignored)
    }
}

impl Connection {
    pub fn new(ends: [SocketAddr; 2], client: Option<usize>, number: u64) -> Self {
        let rank = |side: usize| (!USUAL_PORTS.contains(&ends[side].port()), ends[side].port());
        let client = client.unwrap_or(usize::from(rank(1) > rank(0)));
        let side = |side: usize| {
            let name = format!("{}>{}", ends[side], ends[1 - side]);
            let (buffer, offset, needed, time, early_gaps, searched) = Default::default();
            let flow =
                Flow { is_redis: false, name, connection: number, is_from_client: side == client };
            Side { flow, buffer, offset, needed, time, early_gaps, searched }
        };
        Self { sides: [side(0), side(1)], reader: Reader::Unknown }
    }

    #[inline]
    pub fn data(
        &mut self,
        index: usize,
        bytes: &[u8],
        time: Option<i64>,
        flows: &mut Flows<'_, '_>,
    ) -> Outcome {
        self.sides[index].time = time;
        match self.reader {
            Reader::Ignored => Ok(()),
            Reader::Unknown => {
                self.sides[index].buffer.extend_from_slice(bytes);
                self.recognise(index, flows)
            }
            _ => self.feed(index, bytes, Tail::Paused, flows),
        }
    }

    #[inline]
    fn feed(
        &mut self,
        index: usize,
        bytes: &[u8],
        tail: Tail,
        flows: &mut Flows<'_, '_>,
    ) -> Outcome {
        let side = &mut self.sides[index];
        if side.buffer.is_empty() {
            let consumed = self.scan(index, bytes, tail, flows)?;
            self.sides[index].buffer.extend_from_slice(&bytes[consumed..]);
            return Ok(());
        }
        side.buffer.extend_from_slice(bytes);
        if side.buffer.len() < side.needed && tail != Tail::End {
            return Ok(());
        }
        let mut buffer = std::mem::take(&mut side.buffer);
        let consumed = self.scan(index, &buffer, tail, flows)?;
        buffer.drain(..consumed);
        if consumed > 0 && buffer.capacity() > 4 * (buffer.len() + bytes.len()) || buffer.is_empty()
        {
            buffer.shrink_to(SMALL_BUFFER);
        }
        self.sides[index].buffer = buffer;
        Ok(())
    }

    /// Runs the reader as far as it goes. Returns how much it consumed.
    #[inline]
    fn scan(
        &mut self,
        index: usize,
        bytes: &[u8],
        tail: Tail,
        flows: &mut Flows<'_, '_>,
    ) -> Outcome<usize> {
        let [side, peer] = self.sides.get_disjoint_mut([index, 1 - index]).expect("two sides");
        let mut context =
            Context { run: flows.run, origin: origin(flows.source, &side.flow, side.time) };
        let step = match &mut self.reader {
            Reader::Loom(loom) => {
                scan_all(&mut loom.0[index], bytes, side.offset, tail, &mut context)?
            }
            Reader::Casc(scanners) => {
                scan_all(&mut scanners[index], bytes, side.offset, tail, &mut context)?
            }
            Reader::Redis(traffic) if side.flow.is_from_client => {
                traffic.commands(bytes, context.origin.at(side.offset, 0), context.run)?
            }
            Reader::Redis(traffic) => traffic.replies(
                bytes,
                context.origin.at(side.offset, 0),
                &peer.flow,
                context.run,
            )?,
            Reader::Unknown | Reader::Ignored => return Ok(0),
        };
        (side.offset, side.needed) = (side.offset + step.consumed as u64, step.needed);
        Ok(step.consumed)
    }

    fn recognise(&mut self, index: usize, flows: &mut Flows<'_, '_>) -> Outcome {
        let side = &mut self.sides[index];
        let has_gaps = !side.early_gaps.is_empty();
        let is_at_start = side.offset == 0
            || side.early_gaps.last().is_some_and(|(at, gap)| match gap {
                Gap::Lost(length) | Gap::Snapped(length) => at + length == side.offset,
                _ => false,
            });
        let found = is_at_start.then(|| protocol::at_start(&side.buffer)).flatten();
        let protocol = match found.map_or_else(|| protocol::search(&side.buffer, side.searched), Ok)
        {
            Ok(protocol) => protocol,
            Err(next) => {
                side.searched = next;
                if next > SMALL_BUFFER {
                    side.offset +=
                        side.buffer.drain(..std::mem::take(&mut side.searched)).len() as u64;
                    side.buffer.shrink_to_fit();
                }
                if side.offset + side.searched as u64
                    > if has_gaps { PATIENCE_AFTER_GAP } else { PATIENCE_FROM_START }
                {
                    self.ignore();
                }
                return Ok(());
            }
        };
        let wanted = flows.run.settings.format;
        self.reader = match protocol {
            Protocol::Records(Format::Loom)
                if wanted.is_none_or(|format| matches!(format, Format::Loom | Format::Cas)) =>
            {
                let pairing = Rc::default();
                let scanners =
                    [(); 2].map(|()| Resync::for_flow(Messages::of_connection(&pairing)));
                Reader::Loom(Box::new((scanners, pairing)))
            }
            Protocol::Records(Format::Casc)
                if wanted.is_none_or(|format| format == Format::Casc) =>
            {
                Reader::Casc(Box::new([(); 2].map(|()| Resync::for_flow(Frames::default()))))
            }
            Protocol::Redis(is_client) if wanted.is_none_or(|format| format == Format::Casc) => {
                self.sides[index].flow.is_from_client = is_client;
                self.sides[1 - index].flow.is_from_client = !is_client;
                Reader::Redis(Box::default())
            }
            _ => {
                if protocol == Protocol::Tls
                    && !std::mem::replace(&mut flows.survey.has_seen_tls, true)
                {
                    let message = "this flow is TLS, which cannot be read; others may be too";
                    flows.run.finding(Finding::new(
                        Code::CAPTURE_TLS,
                        origin(flows.source, &side.flow, side.time),
                        message,
                    ))?;
                }
                self.ignore();
                return Ok(());
            }
        };
        flows.survey.has_known_flow = true;
        // The other side's bytes came first.
        [1 - index, index].into_iter().try_for_each(|index| self.catch_up(index, flows))
    }

    fn ignore(&mut self) {
        self.reader = Reader::Ignored;
        self.sides.iter_mut().for_each(|side| side.buffer = Vec::new());
    }

    /// Tells the new reader what a side has had so far.
    fn catch_up(&mut self, index: usize, flows: &mut Flows<'_, '_>) -> Outcome {
        let side = &mut self.sides[index];
        let (buffer, gaps, resumes_at) =
            (std::mem::take(&mut side.buffer), std::mem::take(&mut side.early_gaps), side.offset);
        if matches!(gaps[..], [(_, Gap::Start)]) || gaps.is_empty() && resumes_at > 0 {
            self.start_midway(index);
        } else {
            for (offset, gap) in gaps {
                self.sides[index].offset = offset;
                self.gap(index, gap, flows)?;
            }
        }
        self.sides[index].offset = resumes_at;
        self.feed(index, &buffer, Tail::Paused, flows)
    }

    fn start_midway(&mut self, index: usize) {
        let side = &self.sides[index];
        match &mut self.reader {
            Reader::Loom(loom) => loom.0[index].start_midway(side.offset),
            Reader::Casc(scanners) => scanners[index].start_midway(side.offset),
            Reader::Redis(traffic) => traffic.start_midway(side.flow.is_from_client),
            _ => {}
        }
    }

    pub fn gap(&mut self, index: usize, gap: Gap, flows: &mut Flows<'_, '_>) -> Outcome {
        let [side, peer] = self.sides.get_disjoint_mut([index, 1 - index]).expect("two sides");
        let missing = if let Gap::Lost(length) | Gap::Snapped(length) = gap { length } else { 0 };
        let (left, start) = (std::mem::take(&mut side.buffer), side.offset);
        let end = start + left.len() as u64;
        (side.offset, side.needed, side.searched) = (end.saturating_add(missing), 0, 0);
        let origin = origin(flows.source, &side.flow, side.time);
        let mut context = Context { run: flows.run, origin };
        let cut = match &mut self.reader {
            Reader::Ignored => return Ok(()),
            Reader::Unknown => {
                if side.early_gaps.len() < MOST_EARLY_GAPS {
                    side.early_gaps.push((end, gap));
                }
                return Ok(());
            }
            _ if gap == Gap::Start => {
                self.start_midway(index);
                return Ok(());
            }
            Reader::Loom(loom) => {
                let (scanners, pairing) = &mut **loom;
                pairing.borrow_mut().has_gaps |= missing > 0;
                scanners[index].interrupt(&left, start, side.offset, &mut context)?
            }
            Reader::Casc(scanners) => {
                scanners[index].interrupt(&left, start, side.offset, &mut context)?
            }
            Reader::Redis(_) if gap == Gap::End => left.len(),
            Reader::Redis(traffic) => {
                let client = if side.flow.is_from_client { &side.flow } else { &peer.flow };
                traffic.lose_track(side.flow.is_from_client, flows.source, client, context.run)?;
                left.len()
            }
        };
        let lost = if cut > 0 {
            format!(", which cuts a message after {}", counted(cut as u64, "byte"))
        } else {
            String::new()
        };
        let (code, message) = match gap {
            Gap::Lost(_) => {
                (Code::CAPTURE_GAP, format!("the capture lacks {}{lost}", counted(missing, "byte")))
            }
            Gap::Snapped(_) => (
                Code::CAPTURE_TRUNCATED,
                format!("the snap length cut off {}{lost}", counted(missing, "byte")),
            ),
            _ if cut > 0 => (Code::CAPTURE_TRUNCATED, format!("the capture ends{lost}")),
            _ => return Ok(()),
        };
        let finding =
            Finding::new(code, Origin { offset: end, length: missing, ..origin }, message);
        let cut_message = origin.at(end - cut as u64, cut);
        flows.run.finding(if cut > 0 {
            finding.repaired(Action::Dropped, &cut_message)
        } else {
            finding
        })
    }

    pub fn close(mut self, evicted_by: Option<&str>, flows: &mut Flows<'_, '_>) -> Outcome {
        if !self.is_of_interest() {
            return Ok(());
        }
        (0..2).try_for_each(|index| self.feed(index, &[], Tail::End, flows))?;
        let client = &self.sides[usize::from(self.sides[1].flow.is_from_client)];
        match &mut self.reader {
            Reader::Loom(loom) if evicted_by.is_none() => loom.1.borrow_mut().finish(
                flows.source,
                self.sides.each_ref().map(|side| &side.flow),
                flows.run,
            )?,
            Reader::Redis(traffic) => {
                traffic.lose_track(true, flows.source, &client.flow, flows.run)?
            }
            _ => {}
        }
        let Some(flag) = evicted_by else { return Ok(()) };
        let message = format!(
            "the connection was forgotten to stay within {flag}, so messages may be missing"
        );
        let origin = origin(flows.source, &client.flow, client.time).at(client.offset, 0);
        flows.run.finding(Finding::new(Code::CAPTURE_EVICTED, origin, message))
    }
}

/// Scans slice after slice, until more is needed than there is.
#[inline]
fn scan_all(
    scanner: &mut impl Scanner,
    bytes: &[u8],
    offset: u64,
    tail: Tail,
    context: &mut Context<'_, '_>,
) -> Outcome<Step> {
    let mut at = 0;
    loop {
        let step = scanner.scan(&bytes[at..], offset + at as u64, tail, context)?;
        at += step.consumed;
        if step.consumed == 0 || step.needed > bytes.len() - at || at == bytes.len() {
            return Ok(Step { consumed: at, ..step });
        }
    }
}
