//! Captures, and what tshark extracts from them.

pub(crate) mod codes;
mod connection;
mod protocol;
mod redis;

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use crate::codec::escape::counted;
use crate::input::capture::file::{BlockError, CaptureFile};
use crate::input::capture::network::Network;
use crate::input::capture::tcp::{Gap, Listener, Reassembler};
use crate::input::text::follow::{self, FollowLine, FollowParser};
use crate::input::{SLICE, Step, Tail, Window};
use crate::inspect::{Outcome, Run, SourceKind, Stop};
use crate::report::{Code, Finding, Origin};
use connection::Connection;

/// A live capture that is silent for this long will not fill its holes.
const QUIET: Duration = Duration::from_secs(1);

/// What is known of a capture across its connections.
#[derive(Default)]
struct Survey {
    connections: u64,
    has_known_flow: bool,
    has_seen_tls: bool,
}

struct Flows<'a, 'r> {
    run: &'a mut Run<'r>,
    source: &'a str,
    survey: &'a mut Survey,
}

impl Listener<Connection> for Flows<'_, '_> {
    type Error = Stop;

    fn open(&mut self, ends: [SocketAddr; 2], client: Option<usize>) -> Connection {
        self.survey.connections += 1;
        Connection::new(ends, client, self.survey.connections)
    }

    #[inline]
    fn data(
        &mut self,
        connection: &mut Connection,
        side: usize,
        bytes: &[u8],
        time: Option<i64>,
    ) -> Outcome {
        connection.data(side, bytes, time, self)
    }

    fn gap(&mut self, connection: &mut Connection, side: usize, gap: Gap) -> Outcome {
        connection.gap(side, gap, self)
    }

    fn close(&mut self, connection: Connection, evicted_by: Option<&str>) -> Outcome {
        connection.close(evicted_by, self)
    }
}

pub(crate) fn read(run: &mut Run<'_>, source: &str, window: &mut Window) -> Outcome {
    run.begin(source, SourceKind::Capture)?;
    run.totals.packets.get_or_insert(0);
    let (mut file, mut network, mut survey) =
        (CaptureFile::default(), Network::default(), Survey::default());
    let mut tcp = Reassembler::new(run.settings.limits);
    let (mut last_packet, mut is_broken) = (Instant::now(), false);
    run.drive(window, |run, bytes, offset, tail| {
        let mut flows = Flows { run, source, survey: &mut survey };
        let mut at = if is_broken { bytes.len() } else { 0 };
        let mut needed = 0;
        while at < bytes.len().min(SLICE) {
            let origin = Origin::of(source).at(offset + at as u64, bytes.len() - at);
            let finding = match file.next_block(&bytes[at..]) {
                Ok((length, packet)) => {
                    at += length;
                    let Some(packet) = packet else { continue };
                    *flows.run.totals.packets.get_or_insert(0) += 1;
                    if let Some(segment) = network.segment(&packet) {
                        tcp.accept(&segment, packet.time, &mut flows)?;
                    }
                    continue;
                }
                Err(BlockError::Incomplete(length)) if tail != Tail::End => {
                    needed = length;
                    break;
                }
                Err(BlockError::Incomplete(_)) => {
                    let message = format!(
                        "the file ends inside a packet, after {} of it",
                        counted(origin.length, "byte")
                    );
                    Finding::new(Code::CAPTURE_TRUNCATED, origin, message)
                }
                Err(BlockError::Invalid(message)) => {
                    Finding::new(Code::CAPTURE_CORRUPT, origin.at(origin.offset, 0), message)
                }
            };
            flows.run.finding(finding)?;
            (at, is_broken) = (bytes.len(), true);
        }
        if at > 0 {
            last_packet = Instant::now();
        } else if tail == Tail::Paused && last_packet.elapsed() >= QUIET {
            tcp.stop_waiting(&mut flows)?;
        }
        Ok(Step { consumed: at, needed })
    })?;
    tcp.finish(&mut Flows { run, source, survey: &mut survey })?;
    for (link_type, packets) in network.unknown_links {
        let message =
            format!("{} of link type {link_type} cannot be read", counted(packets, "packet"));
        run.finding(Finding::new(Code::CAPTURE_LINK_TYPE, Origin::of(source), message))?;
    }
    if network.snapped_packets > 0 && !survey.has_known_flow {
        let message =
            format!("the snap length cut {}", counted(network.snapped_packets, "TCP packet"));
        run.finding(Finding::new(Code::CAPTURE_TRUNCATED, Origin::of(source), message))?;
    }
    Ok(())
}

/// Reads the output of `tshark -z follow`, whose bytes are in order already.
pub(crate) fn read_follow(run: &mut Run<'_>, source: &str, window: &mut Window) -> Outcome {
    run.begin(source, SourceKind::Capture)?;
    let (mut parser, mut survey, mut line_number) =
        (FollowParser::default(), Survey::default(), 0u64);
    let mut current: Option<Connection> = None;
    let close = |current: Option<Connection>, flows: &mut Flows<'_, '_>| {
        let Some(mut connection) = current else { return Ok(()) };
        (0..2).try_for_each(|side| connection.gap(side, Gap::End, flows))?;
        connection.close(None, flows)
    };
    run.drive(window, |run, bytes, _, tail| {
        let (mut flows, mut at) = (Flows { run, source, survey: &mut survey }, 0);
        while at < bytes.len().min(SLICE) {
            let refuse = |problem| {
                Stop::Input(format!("line {}, read as tshark's output: {problem}", line_number + 1))
            };
            let rest = &bytes[at..bytes.len().min(at + follow::LONGEST_LINE)];
            let length = match memchr::memchr(b'\n', rest) {
                Some(end) => end + 1,
                None if rest.len() == follow::LONGEST_LINE => {
                    return Err(refuse("the line does not end".into()));
                }
                None if tail == Tail::End => rest.len(),
                None => return Ok(Step { consumed: at, needed: rest.len() + 1 }),
            };
            match (parser.line(&rest[..length]).map_err(refuse)?, &mut current) {
                (FollowLine::Connection(ends), _) => {
                    let mut connection = flows.open(ends, None);
                    (0..2).try_for_each(|side| connection.gap(side, Gap::Start, &mut flows))?;
                    close(current.replace(connection), &mut flows)?;
                }
                (FollowLine::Bytes(side, bytes), Some(connection)) => {
                    connection.data(side, &bytes, None, &mut flows)?
                }
                (FollowLine::Missing(side, count), Some(connection)) => {
                    connection.gap(side, Gap::Lost(count), &mut flows)?
                }
                _ => {}
            }
            (at, line_number) = (at + length, line_number + 1);
        }
        Ok(Step { consumed: at, needed: 0 })
    })?;
    close(current, &mut Flows { run, source, survey: &mut survey })
}
