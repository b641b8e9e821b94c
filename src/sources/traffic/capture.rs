//! Reads a capture, which may be spread over the files of a ring buffer.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::connection::CapturedConnection;
use super::scene::{CaptureFacts, TrafficContext};
use crate::codec::escape::counted;
use crate::input::capture::block::{Block, NANOS_A_SECOND};
use crate::input::capture::file::CaptureFile;
use crate::input::capture::layers::Unread;
use crate::input::capture::network::Network;
use crate::input::capture::ring::{first_time, has_hole_between};
use crate::input::capture::tcp::Reassembler;
use crate::input::mapping::{PREFETCH_LENGTH, prefetch};
use crate::input::{SLICE, ScanStep, Tail, Window, open_text};
use crate::pipeline::{Outcome, Run, SourceKind, Stop};
use crate::report::{Code, Finding, Origin, Reason};
use crate::sources::Reading;

/// A live capture that is silent for this long will not fill its holes.
const QUIET: Duration = Duration::from_secs(1);

/// Measures how long a live input has had nothing new.
pub(super) struct IdleTimer(Instant);

impl IdleTimer {
    /// A shorter one may be the pipe's, and says nothing of the connections.
    pub const TELLING: Duration = Duration::from_millis(200);

    pub fn new() -> Self {
        Self(Instant::now())
    }

    /// The silence so far, if the input has paused after a scan that took `consumed` bytes.
    pub fn after(&mut self, consumed: usize, tail: Tail) -> Option<Duration> {
        if consumed > 0 {
            *self = Self::new();
        }
        (tail == Tail::Paused).then(|| self.0.elapsed())
    }
}

pub(crate) fn read(run: &mut Run<'_>, source: &str, window: &mut Window) -> Outcome {
    let mut capture = Capture::begin(run, source)?;
    capture.read_file(run, source, window)?;
    capture.finish(run)
}

/// Reads files in the given order as one capture. Where a file's time overlaps with that of the
/// one before, it is a capture of its own.
pub(crate) fn read_ring(run: &mut Reading<'_>, paths: &[PathBuf]) -> Outcome {
    let mut current: Option<Capture> = None;
    for (index, path) in paths.iter().enumerate() {
        let source = run.source_of(path);
        let mut read_next = || {
            let mut window = open_text(path, run.settings.may_map, &run.settings.limits)?;
            let starts_at = first_time(&mut window);
            if let Some(ended) = current.take_if(|capture| !capture.goes_on_at(starts_at)) {
                ended.finish(run)?;
            }
            let capture = match &mut current {
                Some(capture) if has_hole_between(&paths[index - 1], path) => {
                    let message = "by the numbers in their names, a file of the ring is missing before this one";
                    let finding = Finding::new(Code::CAPTURE_GAP, Origin::of(&source), message);
                    let own_remedy = Some("give every file of the ring");
                    capture.report_lost_packets(Finding { own_remedy, ..finding }, run)?;
                    capture
                }
                Some(capture) => capture,
                None => current.insert(Capture::begin(run, &source)?),
            };
            capture.file_began_at = starts_at;
            capture.read_file(run, &source, &mut window)?;
            run.check_ending(&source, &mut window)
        };
        let outcome = read_next();
        run.note_failure(&source, outcome)?;
    }
    current.map_or(Ok(()), |capture| capture.finish(run))
}

pub(super) struct Capture {
    network: Network,
    tcp: Reassembler<CapturedConnection>,
    pub survey: CaptureFacts,
    /// The file that was read last.
    source: String,
    file_began_at: Option<i64>,
    latest_time: Option<i64>,
    snapped_packets: u64,
}

impl Capture {
    pub fn begin(run: &mut Run<'_>, source: &str) -> Outcome<Self> {
        run.begin(source, SourceKind::Capture)?;
        let (network, survey, file_began_at, latest_time, snapped_packets) = Default::default();
        let (tcp, source) = (Reassembler::new(run.settings.limits), source.into());
        Ok(Self { network, tcp, survey, source, file_began_at, latest_time, snapped_packets })
    }

    /// The clocks of several interfaces may differ a little.
    fn goes_on_at(&self, time: Option<i64>) -> bool {
        let Some((time, latest)) = time.zip(self.latest_time) else { return true };
        time >= latest
            || Some(time) > self.file_began_at && time.saturating_add(NANOS_A_SECOND) > latest
    }

    fn read_file(&mut self, run: &mut Run<'_>, source: &str, window: &mut Window) -> Outcome {
        source.clone_into(&mut self.source);
        run.totals.packets.get_or_insert(0);
        let (mut file, mut silence) = (CaptureFile::default(), IdleTimer::new());
        let mut packets = 0;
        let outcome = run.drive(window, |run, bytes, offset, tail| {
            let (mut at, mut needed, mut prefetched) = (0, 0, 0);
            while at < bytes.len().min(SLICE) && needed == 0 {
                while prefetched < at {
                    prefetch(bytes, prefetched);
                    prefetched += PREFETCH_LENGTH;
                }
                match file.next_block(&bytes[at..], tail) {
                    Ok((length, block)) => {
                        packets +=
                            u64::from(matches!(block, Block::Packet(_) | Block::Undescribed));
                        self.tcp.begin_packet(std::num::NonZeroU64::new(packets));
                        self.take(block, Origin::of(source).at(offset + at as u64, length), run)?;
                        at += length;
                    }
                    Err(length) => needed = length,
                }
            }
            if let Some(silence) = silence.after(at, tail) {
                self.pause(silence, run)?;
            }
            Ok(ScanStep { consumed: at, needed })
        });
        self.break_off(outcome, run)
    }

    pub fn parts<'a, 'r>(
        &'a mut self,
        run: &'a mut Run<'r>,
    ) -> (&'a mut Reassembler<CapturedConnection>, TrafficContext<'a, 'r>) {
        (&mut self.tcp, TrafficContext { run, source: &self.source, survey: &mut self.survey })
    }

    /// A live input has had nothing new for `silence`.
    pub fn pause(&mut self, silence: Duration, run: &mut Run<'_>) -> Outcome {
        let (tcp, scene) = &mut self.parts(run);
        tcp.settle_starts(scene)?;
        if silence >= QUIET {
            tcp.stop_waiting(scene)?;
        }
        if silence >= IdleTimer::TELLING {
            tcp.tell_of_silence(silence.min(QUIET).as_nanos() as i64, scene)?;
        }
        if silence >= QUIET {
            scene.survey.timeline.release_accesses(scene.source, scene.run)?;
        }
        scene.try_closed_tunnels(false)
    }

    /// Tells what is waiting for its turn, if the sink has had enough of a file.
    pub fn break_off(&mut self, outcome: Outcome, run: &mut Run<'_>) -> Outcome {
        if matches!(outcome, Err(Stop::Enough)) {
            self.survey.timeline.release_all(&self.source, run)?;
        }
        outcome
    }

    #[inline(always)]
    fn take(&mut self, block: Block<'_>, origin: Origin<'_>, run: &mut Run<'_>) -> Outcome {
        match block {
            Block::Packet(packet) => {
                *run.totals.packets.get_or_insert(0) += 1;
                self.latest_time = packet.time;
                run.last_packet_at = run.last_packet_at.max(packet.time);
                let scene =
                    &mut TrafficContext { run, source: origin.source, survey: &mut self.survey };
                return self.network.unwrap(&packet, |segment| {
                    self.snapped_packets += u64::from(segment.snapped > 0);
                    self.tcp.accept(segment, packet.time, scene)
                });
            }
            Block::Metadata => {}
            Block::Dropped(count) => {
                let message = format!("the capture tool has dropped {}", counted(count, "packet"));
                self.report_lost_packets(Finding::new(Code::CAPTURE_GAP, origin, message), run)?;
            }
            Block::Secrets(lines) => run.settings.key_log.add_lines(lines),
            Block::Undescribed => {
                *run.totals.packets.get_or_insert(0) += 1;
                self.network.count(Unread::Undescribed);
            }
            Block::Text => run.pass_over(Reason::TEXT_BYTES, origin.length),
            Block::Cut => {
                let message = format!(
                    "the file ends inside a packet, after {} of it",
                    counted(origin.length, "byte")
                );
                run.finding(Finding::new(Code::CAPTURE_TRUNCATED, origin, message))?;
            }
            Block::Corrupt(problem) => {
                run.pass_over(Reason::DAMAGED_BYTES, origin.length);
                problem.map_or(Ok(()), |problem| {
                    run.finding(Finding::new(Code::CAPTURE_CORRUPT, origin, problem))
                })?;
            }
        }
        Ok(())
    }

    /// They may be of any connection, and so put all that came before in doubt.
    fn report_lost_packets(&mut self, finding: Finding<'_>, run: &mut Run<'_>) -> Outcome {
        self.survey.timeline.release_all(&self.source, run)?;
        run.finding(finding)
    }

    pub fn finish(mut self, run: &mut Run<'_>) -> Outcome {
        let (source, copies) = (&self.source, self.tcp.copied_packets());
        let scene = &mut TrafficContext { run, source, survey: &mut self.survey };
        self.tcp.finish(scene)?;
        scene.try_closed_tunnels(true)?;
        self.survey.timeline.release_all(source, run)?;
        let mut findings = Vec::new();
        for (why, count) in self.network.finish() {
            let described = describe(why);
            run.pass_over(
                if described.is_some() { Reason::UNREAD_PACKETS } else { Reason::OTHER_PACKETS },
                count,
            );
            findings.extend(described.map(|(code, cause)| {
                (code, format!("{} {cause} cannot be read", counted(count, "packet")))
            }));
        }
        if self.snapped_packets > 0 && self.survey.known_flows == 0 {
            let packets = counted(self.snapped_packets, "TCP packet");
            findings.push((Code::CAPTURE_TRUNCATED, format!("the snap length cut {packets}")));
        }
        if copies > 0 {
            run.pass_over(Reason::DUPLICATE_PACKETS, copies);
            let packets = counted(copies, "packet");
            findings.push((
                Code::CAPTURE_NAT,
                format!("{packets} came a second time with other addresses, as through NAT"),
            ));
        }
        findings.into_iter().try_for_each(|(code, message)| {
            run.finding(Finding::new(code, Origin::of(source), message))
        })
    }
}

/// `None` for packets that are plainly not ours.
fn describe(why: Unread) -> Option<(Code, String)> {
    let cause = match why {
        Unread::NotTcp => return None,
        Unread::UnknownLink(number) => {
            return Some((Code::CAPTURE_LINK_TYPE, format!("of link type {number}")));
        }
        Unread::Encrypted => "of an encrypted tunnel",
        Unread::Malformed => "with a cut or malformed header",
        Unread::UnknownTunnel => "of an unknown kind of tunnel",
        Unread::Fragment => "of datagrams that lack a fragment",
        Unread::Undescribed => "of an interface that the file does not describe",
    };
    Some((Code::CAPTURE_UNREAD, cause.into()))
}
