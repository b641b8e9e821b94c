//! Reads bytes that were taken out of a capture, by handing them to its reader as pieces of flows.
//!
//! A piece that has no direction goes through [`unlabelled`] first. [`raw`] reads the forms that
//! are not text.

mod raw;
mod unlabelled;
mod untangle;

use std::collections::{BTreeMap, HashMap};
use std::net::SocketAddr;

pub(crate) use self::raw::{read_flow_files, read_redis_exchange};
use self::unlabelled::{MessageOutlet, Sorter};
use super::capture::{Capture, IdleTimer};
use super::scene::TrafficContext;
use crate::codec::escape::counted;
use crate::input::capture::listener::Lull;
use crate::input::capture::segment::{InOrder, Segment};
use crate::input::text::extracted::{Extract, ExtractedForm, FlowPiece, Route, TcpNumbers};
use crate::input::text::tidy::Tidy;
use crate::input::{SLICE, ScanStep, Tail, Window};
use crate::pipeline::{Outcome, Run, Stop};
use crate::report::{Code, Finding, Origin, Reason};

/// Enough for tshark's JSON of the longest packet on one line.
const LONGEST_LINE: usize = 16 << 20;

pub(crate) fn read_text(
    form: ExtractedForm,
    run: &mut Run<'_>,
    source: &str,
    window: &mut Window,
) -> Outcome {
    let mut parser = form.parser(window.at_hand());
    if !form.is_binary(window.at_hand()) {
        let text = std::mem::replace(window, Window::over(Vec::new()));
        *window = text.through(|text| Ok(Tidy::new(text)))?;
    }
    let (mut pieces, omissions) = (PieceCapture::begin(run, source)?, window.omissions().clone());
    let (mut extracts, mut line_number, mut silence) = (Vec::new(), 1, IdleTimer::new());
    let damaged_bytes = |run: &Run<'_>| run.totals.coverage().count_of(Reason::DAMAGED_BYTES);
    let damaged_before = damaged_bytes(run);
    let outcome = run.drive(window, |run, bytes, _, tail| {
        let (mut at, mut needed) = (0, 0);
        while at < bytes.len().min(SLICE) {
            let refuse = |problem| {
                Stop::Input(format!("line {line_number}, read as {}: {problem}", form.name()))
            };
            let rest = &bytes[at..bytes.len().min(at + LONGEST_LINE)];
            let length = match memchr::memchr(b'\n', rest) {
                Some(length) => length,
                None if rest.len() == LONGEST_LINE => Err(refuse("it does not end".into()))?,
                None if tail == Tail::End => rest.len(),
                None => {
                    needed = rest.len() + 1;
                    break;
                }
            };
            let parsed = parser.line(&rest[..length], &mut extracts);
            for extract in extracts.drain(..) {
                if matches!(extract, Extract::StrayLine) {
                    omissions.add(form.name(), None, line_number);
                }
                pieces.take(extract, run)?;
            }
            parsed.map_err(refuse)?;
            (at, line_number) = (bytes.len().min(at + length + 1), line_number + 1);
        }
        if let Some(silence) = silence.after(at, tail) {
            pieces.pause(silence, run)?;
        }
        Ok(ScanStep { consumed: at, needed })
    });
    // What came before a line that cannot be read is still told.
    if matches!(outcome, Ok(()) | Err(Stop::Input(_))) {
        parser.finish(&mut extracts);
        extracts.into_iter().try_for_each(|extract| pieces.take(extract, run))?;
    }
    let (has_bytes, has_numbers) = (pieces.has_bytes, pieces.has_numbers);
    pieces.finish(outcome, run)?;
    // tshark puts a stream in order when it follows it.
    if damaged_bytes(run) > damaged_before && !has_numbers && form != ExtractedForm::Follow {
        let message = "without the field tcp.seq, a lost or retransmitted packet looks like damage";
        run.finding(Finding::new(Code::CAPTURE_UNLABELLED, Origin::of(source), message))?;
    }
    let advice = match form {
        _ if has_bytes || window.is_interrupted() => return Ok(()),
        ExtractedForm::Follow => "check the stream's number, and for TLS the key log file",
        _ => "check the filter, and that `tcp.payload` is among the fields",
    };
    Err(Stop::Input(format!("read as {}, it holds no bytes: {advice}", form.name())))
}

/// A capture that is fed with pieces in place of packets.
struct PieceCapture<'a> {
    capture: Capture,
    source: &'a str,
    /// For each stream whose pieces have no direction, or under `None` for all.
    sorters: BTreeMap<Option<u32>, Sorter>,
    /// The bytes that they hold.
    held: usize,
    /// Those that they could not place.
    unplaced: u64,
    are_connections_mixed: bool,
    /// The sequence number that follows each flow's latest bytes, if the text has no `tcp.ack`.
    next_numbers: HashMap<[SocketAddr; 2], u32>,
    has_bytes: bool,
    has_numbers: bool,
    has_flags: bool,
    lacks_times: bool,
    is_out_of_order: bool,
}

impl<'a> PieceCapture<'a> {
    fn begin(run: &mut Run<'_>, source: &'a str) -> Outcome<Self> {
        let mut capture = Capture::begin(run, source)?;
        capture.survey.hides_handshakes = true;
        Ok(Self {
            capture,
            source,
            sorters: BTreeMap::new(),
            held: 0,
            unplaced: 0,
            are_connections_mixed: false,
            next_numbers: HashMap::new(),
            has_bytes: false,
            has_numbers: false,
            has_flags: false,
            lacks_times: false,
            is_out_of_order: false,
        })
    }

    fn take(&mut self, extract: Extract, run: &mut Run<'_>) -> Outcome {
        let (tcp, scene) = &mut self.capture.parts(run);
        match extract {
            Extract::Piece(piece) => return self.take_piece(piece, run),
            Extract::Ended(ends) => {
                tcp.tell_one(ends, Lull::Idle, scene)?;
                tcp.end(ends, scene)?;
            }
            Extract::Cut(message) => {
                let origin = Origin::of(self.source);
                run.finding(Finding::new(Code::CAPTURE_TRUNCATED, origin, message))?;
            }
            Extract::OutOfOrder => self.is_out_of_order = true,
            Extract::StrayLine => {}
        }
        Ok(())
    }

    fn take_piece(&mut self, piece: FlowPiece, run: &mut Run<'_>) -> Outcome {
        let FlowPiece { route, time, bytes, missing } = piece;
        self.has_bytes |= !bytes.is_empty();
        self.lacks_times |= time.is_none() && !bytes.is_empty();
        let (tcp, scene) = &mut self.capture.parts(run);
        match route {
            Route::Numbered([from, to], TcpNumbers { sequence, acknowledged, flags }) => {
                (self.has_numbers, self.has_flags) = (true, self.has_flags || flags.is_some());
                scene.survey.hides_handshakes = !self.has_flags;
                let has = |flag| flags.unwrap_or(0) & flag != 0;
                // A packet that is listed after another's bytes must not overtake them.
                let has_ack = flags.is_none() || has(TcpNumbers::ACK);
                let seen = self.next_numbers.get(&[to, from]).copied().filter(|_| has_ack);
                if acknowledged.is_none() && (!bytes.is_empty() || has(TcpNumbers::SYN)) {
                    if self.next_numbers.len() > 2 * scene.run.settings.limits.flows {
                        self.next_numbers.clear();
                    }
                    let length = bytes.len() as u32 + u32::from(has(TcpNumbers::SYN));
                    self.next_numbers.insert([from, to], sequence.wrapping_add(length));
                }
                let segment = Segment {
                    from,
                    to,
                    sequence,
                    acknowledged: acknowledged.or(seen),
                    is_syn: has(TcpNumbers::SYN),
                    is_fin: has(TcpNumbers::FIN),
                    is_reset: has(TcpNumbers::RESET),
                    payload: &bytes,
                    snapped: missing as usize,
                };
                tcp.accept(&segment, time, scene)
            }
            Route::InOrder(_) if bytes.is_empty() && missing == 0 => Ok(()),
            Route::InOrder(ends) | Route::FromStart(ends) => {
                let is_from_start = matches!(route, Route::FromStart(_));
                tcp.append(&InOrder { ends, bytes: &bytes, missing, is_from_start }, time, scene)
            }
            Route::Unlabelled { .. } if bytes.is_empty() => Ok(()),
            Route::Unlabelled { stream, mark } => {
                let sorter = self.sorters.entry(stream).or_insert_with(|| Sorter::new(stream));
                self.held -= sorter.untangler.held();
                let outlet = &mut MessageOutlet { tcp, scene, time };
                sorter.take_packet(bytes, mark, outlet)?;
                if missing > 0 {
                    // The next packet must not be taken for what the snap length has cut off.
                    sorter.untangler.give_up_all();
                    sorter.note_loss(outlet)?;
                }
                self.held += sorter.untangler.held();
                let limits = scene.run.settings.limits;
                if sorter.is_at_rest() && stream.is_some() {
                    self.retire(stream);
                }
                while self.held > limits.flow_memory || self.sorters.len() > limits.flows {
                    let Some(&oldest) = self.sorters.keys().next() else { break };
                    self.retire(oldest);
                }
                Ok(())
            }
        }
    }

    fn retire(&mut self, stream: Option<u32>) {
        let Some(mut sorter) = self.sorters.remove(&stream) else { return };
        self.held -= sorter.untangler.held();
        sorter.untangler.give_up_all();
        self.unplaced += sorter.untangler.lost + sorter.unknown_bytes;
        self.are_connections_mixed |=
            stream.is_none() && (sorter.has_overlapped || sorter.untangler.is_tangled);
    }

    fn pause(&mut self, silence: std::time::Duration, run: &mut Run<'_>) -> Outcome {
        self.capture.pause(silence, run)?;
        let (tcp, scene) = &mut self.capture.parts(run);
        let is_idle = self.lacks_times && silence >= IdleTimer::TELLING;
        if is_idle { tcp.tell_all(Lull::Idle, scene) } else { Ok(()) }
    }

    /// Ends the capture, whose reading has come to `outcome`.
    fn finish(mut self, outcome: Outcome, run: &mut Run<'_>) -> Outcome {
        if matches!(outcome, Err(Stop::Enough | Stop::Output(_))) {
            return self.capture.break_off(outcome, run);
        }
        while let Some(&stream) = self.sorters.keys().next() {
            self.retire(stream);
        }
        let (tcp, scene) = &mut self.capture.parts(run);
        if !self.has_flags {
            // The text cannot show a connection's close, so its end stands for that.
            tcp.stop_waiting(scene)?;
            tcp.tell_all(Lull::Idle, scene)?;
        }
        // Replies that wait for their place are told late, and only times can put that right.
        let TrafficContext { survey, .. } = scene;
        let lacks_order = self.is_out_of_order && survey.known_flows > 1
            || self.lacks_times && survey.redis_flows > 1;
        if lacks_order && scene.run.needs.redis_state {
            scene.run.pass_over(Reason::UNORDERED_FLOWS, scene.survey.known_flows);
        }
        self.report_doubts(run)?;
        self.capture.finish(run).and(outcome)
    }

    fn report_doubts(&self, run: &mut Run<'_>) -> Outcome {
        run.pass_over(Reason::UNPLACED_BYTES, self.unplaced);
        let unplaced = format!("{} belong to no whole message", counted(self.unplaced, "byte"));
        let mixed = "the packets of several connections are mixed";
        let problem = match (self.are_connections_mixed, self.unplaced) {
            (false, 0) => return Ok(()),
            (false, _) => unplaced,
            (true, 0) => mixed.into(),
            (true, _) => format!("{mixed}, and {unplaced}"),
        };
        let message =
            format!("{problem}: add the fields tcp.srcport, tcp.dstport and tcp.seq to the bytes");
        run.finding(Finding::new(Code::CAPTURE_UNLABELLED, Origin::of(self.source), message))
    }
}
