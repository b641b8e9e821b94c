//! Extracted bytes that are not text: Redis traffic as it was sent, and the files of tcpflow.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use super::PieceCapture;
use super::unlabelled::{MessageOutlet, Sorter};
use crate::codec::resp;
use crate::input::capture::segment::InOrder;
use crate::input::capture::tls::record_length;
use crate::input::text::extracted::Extract;
use crate::input::text::extracted::framing::{CacheProtocol, MessageExtent};
use crate::input::text::extracted::tcpflow::FlowName;
use crate::input::{SLICE, ScanStep, Tail, Window};
use crate::pipeline::{Outcome, Run};
use crate::sources::Reading;
use crate::sources::traffic::capture::IdleTimer;
use crate::sources::traffic::protocol::Roles;
use crate::sources::traffic::redis::recognise::{Sender, starts_commands};

/// How much of a flow is looked at to tell its protocol.
const SAMPLE: usize = 4096;
/// LoomCache may answer in any order, so this many requests are read ahead of the responses.
const REQUESTS_AHEAD: usize = 1024;

/// The length of the next message, or of the bytes before one could start. An error is how many
/// bytes are needed.
fn next_length(protocol: CacheProtocol, bytes: &[u8], is_all: bool) -> Result<NextBytes, usize> {
    match protocol.measure(bytes) {
        MessageExtent::Whole(length) => Ok(NextBytes::Message(length)),
        MessageExtent::Cut(needed) if !is_all => Err(needed),
        MessageExtent::Cut(_) => Ok(NextBytes::Other(bytes.len())),
        MessageExtent::NoMessage => {
            let bytes = &bytes[..bytes.len().min(SLICE)];
            let end = match protocol {
                CacheProtocol::Redis => memchr::memchr(b'\n', bytes),
                CacheProtocol::Loom => memchr::memchr(crate::codec::loom::MAGIC, &bytes[1..]),
            };
            Ok(NextBytes::Other(end.map_or(bytes.len(), |end| end + 1)))
        }
    }
}

#[derive(Clone, Copy)]
enum NextBytes {
    Message(usize),
    Other(usize),
}

/// Reads the replies of one Redis connection, or its commands and replies in turn.
pub(crate) fn read_redis_exchange(run: &mut Run<'_>, source: &str, window: &mut Window) -> Outcome {
    let (mut pieces, mut silence) = (PieceCapture::begin(run, source)?, IdleTimer::new());
    let mut sorter = Sorter::new(Some(0));
    pieces.lacks_times = true;
    let outcome = run.drive(window, |run, bytes, _, tail| {
        let (mut at, mut needed) = (0, 0);
        let (tcp, scene) = &mut pieces.capture.parts(run);
        let outlet = &mut MessageOutlet { tcp, scene, time: None };
        while at < bytes.len().min(SLICE) && needed == 0 {
            let rest = &bytes[at..];
            let is_all = tail == Tail::End || rest.len() > outlet.scene.run.settings.limits.record;
            match next_length(CacheProtocol::Redis, rest, is_all) {
                Ok(NextBytes::Message(length)) => {
                    sorter.take_redis(&rest[..length], 0, outlet)?;
                    at += length;
                }
                Ok(NextBytes::Other(length)) => {
                    // A message that the end cuts costs those before it nothing.
                    let length = resp::find_command(&rest[1..length]).map_or(length, |at| at + 1);
                    if length < rest.len() {
                        sorter.note_loss(outlet)?;
                    }
                    (pieces.unplaced, at) = (pieces.unplaced + length as u64, at + length);
                }
                Err(length) => needed = length,
            }
        }
        if let Some(silence) = silence.after(at, tail) {
            pieces.pause(silence, run)?;
        }
        Ok(ScanStep { consumed: at, needed })
    });
    pieces.finish(outcome, run)
}

/// Reads files that each hold one flow, and are named after it.
pub(crate) fn read_flow_files(run: &mut Reading<'_>, source: &str, paths: &[PathBuf]) -> Outcome {
    let mut connections: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (path, FlowName { ends, suffix }) in
        paths.iter().filter_map(|path| Some((path, FlowName::of_file(path)?)))
    {
        let key = (ends[0].min(ends[1]), ends[0].max(ends[1]), suffix);
        connections.entry(key).or_default().push((path.as_path(), ends));
    }
    let mut pieces = PieceCapture::begin(run, source)?;
    pieces.is_out_of_order = true;
    let outcome = connections.values().try_for_each(|files| {
        let outcome = read_connection(&mut pieces, files, run);
        pieces.take(Extract::Ended(files[0].1), run)?;
        run.note_failure(&run.source_of(files[0].0), outcome)
    });
    pieces.finish(outcome, run)
}

struct FlowFile {
    /// The sender first.
    ends: [SocketAddr; 2],
    window: Window,
}

/// The files do not say how their bytes were interleaved, so a message of each is taken in turn.
fn read_connection(
    pieces: &mut PieceCapture<'_>,
    files: &[(&Path, [SocketAddr; 2])],
    run: &mut Run<'_>,
) -> Outcome {
    let mut flows = Vec::new();
    for &(path, ends) in files {
        let mut window = Window::open(path, run.settings.may_map)?;
        window.wait_for(SAMPLE);
        flows.push(FlowFile { ends, window });
    }
    flows.sort_by_key(|flow| (!flow.starts_like_client(), Roles::of(flow.ends, None).client));
    let protocol = flows.iter().find_map(|flow| {
        let head = &flow.window.at_hand()[..flow.window.at_hand().len().min(SAMPLE)];
        let is_redis = || resp::find_command(head).map(|_| CacheProtocol::Redis);
        CacheProtocol::starting(head).or_else(is_redis)
    });
    let ahead = if protocol == Some(CacheProtocol::Loom) { REQUESTS_AHEAD } else { 0 };
    (0..ahead).try_for_each(|_| flows[0].take_turn(protocol, pieces, run))?;
    while flows.iter_mut().any(|flow| !flow.window.wait_for(1).is_empty()) {
        flows.iter_mut().try_for_each(|flow| flow.take_turn(protocol, pieces, run))?;
    }
    let fault = flows.iter_mut().find_map(|flow| flow.window.take_fault());
    fault.map_or(Ok(()), |fault| Err(fault.into()))
}

impl FlowFile {
    fn starts_like_client(&self) -> bool {
        let (head, sender) = (self.window.at_hand(), Sender { is_client: true, is_certain: false });
        starts_commands(head, sender) || matches!(head, [0x16, 3, _, _, _, 1, ..])
    }

    /// Hands over the bytes up to the end of the next message. Where there is no telling, that is
    /// all of them, but for the hello of TLS, which the other side's keys depend on.
    fn take_turn(
        &mut self,
        protocol: Option<CacheProtocol>,
        pieces: &mut PieceCapture<'_>,
        run: &mut Run<'_>,
    ) -> Outcome {
        while !self.window.wait_for(1).is_empty() {
            let bytes = self.window.at_hand();
            let is_all =
                self.window.tail() == Tail::End || bytes.len() > run.settings.limits.record;
            let hello = record_length(bytes).filter(|_| self.window.offset() == 0);
            let next = match (protocol, hello) {
                (Some(protocol), _) => next_length(protocol, bytes, is_all),
                (None, Some(length)) => Ok(NextBytes::Message(length.min(bytes.len()))),
                (None, None) => Ok(NextBytes::Other(bytes.len().min(SLICE))),
            };
            let (NextBytes::Message(length) | NextBytes::Other(length)) = match next {
                Ok(next) => next,
                Err(needed) => {
                    self.window.wait_for(needed.min(2 * bytes.len() + 1));
                    continue;
                }
            };
            let (tcp, scene) = &mut pieces.capture.parts(run);
            tcp.append(&InOrder::new(self.ends, &bytes[..length]), None, scene)?;
            self.window.consume(length);
            if matches!(next, Ok(NextBytes::Message(_))) {
                break;
            }
        }
        Ok(())
    }
}
