//! A TLS connection: decrypts its records, and feeds them to a connection of their own.
//!
//! Records wait while the key log lacks their secret, since it may still be growing. After any other
//! obstacle, nothing more of the connection is read.

use std::collections::VecDeque;

use super::connection::CapturedConnection;
use super::scene::TrafficContext;
use crate::codec::escape::counted;
use crate::input::ScanStep;
use crate::input::capture::block::NANOS_A_SECOND;
use crate::input::capture::listener::PacketNumber;
use crate::input::capture::listener::{ConnectionState, Gap, Listener, Lull};
use crate::input::capture::segment::Ends;
use crate::input::capture::tls::{Decryptor, Obstacle, RECORD_HEADER, record_length};
use crate::pipeline::Outcome;
use crate::report::{Code, Finding, Flow, Origin, Reason};

/// A secret is waited for until either of these has passed.
const MOST_WAITING_BYTES: usize = 1 << 20;
const PATIENCE_NANOS: i64 = 10 * NANOS_A_SECOND;
const MOST_CLOSED_WAITING: usize = 256;

/// Where a record is in its connection.
#[derive(Clone, Copy, Default)]
struct RecordPlace {
    side: usize,
    offset: u64,
    time: Option<i64>,
    packet: PacketNumber,
}

pub(super) struct Tunnel {
    ends: Ends,
    flows: [Flow; 2],
    decryptor: Decryptor,
    /// What is inside, from its first byte on.
    plain: Option<CapturedConnection>,
    latest: RecordPlace,
    waiting: VecDeque<(RecordPlace, Vec<u8>)>,
    waiting_bytes: usize,
    /// That of the key log when the first waiting record was last tried.
    tried_revision: u64,
    /// How the connection has ended, which its records may still be waiting to be told.
    last_lull: Option<Lull>,
    is_cut: [bool; 2],
    pub is_given_up: bool,
}

impl Tunnel {
    pub fn new(ends: Ends, flows: [Flow; 2]) -> Self {
        Self {
            ends,
            flows,
            decryptor: Decryptor::default(),
            plain: None,
            latest: RecordPlace::default(),
            waiting: VecDeque::new(),
            waiting_bytes: 0,
            tried_revision: 0,
            last_lull: None,
            is_cut: [false; 2],
            is_given_up: false,
        }
    }

    pub fn cost(&self) -> usize {
        let plain = self.plain.as_ref().map_or(0, CapturedConnection::cost);
        size_of::<Self>() + Decryptor::COST + self.waiting_bytes + plain
    }

    fn awaits_key(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Reads the whole records of `bytes`, which start at `start`.
    pub fn read(
        &mut self,
        side: usize,
        bytes: &[u8],
        start: Origin<'_>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome<ScanStep> {
        let mut at = 0;
        while !self.is_given_up {
            let (rest, offset) = (&bytes[at..], start.offset + at as u64);
            let length = match record_length(rest) {
                _ if rest.len() < RECORD_HEADER => RECORD_HEADER,
                Some(length) => length,
                None => {
                    self.latest =
                        RecordPlace { side, offset, time: start.captured_at, packet: start.packet };
                    self.give_up("these bytes are no TLS record", scene)?;
                    break;
                }
            };
            let Some(record) = rest.get(..length) else {
                return Ok(ScanStep { consumed: at, needed: length });
            };
            let place = RecordPlace { side, offset, time: start.captured_at, packet: start.packet };
            if self.awaits_key() || !self.decrypt(place, record, scene)? {
                self.waiting_bytes += record.len() + size_of::<(RecordPlace, Vec<u8>)>();
                self.waiting.push_back((place, record.into()));
                self.try_waiting(place.time, scene)?;
            }
            at += length;
        }
        Ok(ScanStep { consumed: bytes.len(), needed: 0 })
    }

    /// Returns false if the record must wait for its secret.
    fn decrypt(
        &mut self,
        place: RecordPlace,
        record: &[u8],
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome<bool> {
        let (mut text, secrets) =
            (std::mem::take(&mut scene.survey.plaintext), &scene.run.settings.key_log);
        self.latest = place;
        match self.decryptor.read(place.side, record, secrets, &mut text) {
            Err(Obstacle::NoKey) => return Ok(false),
            Err(obstacle) => self.give_up_at(obstacle, scene)?,
            Ok(()) if text.is_empty() => {}
            Ok(()) => {
                let (client, number) = (self.decryptor.client(), self.flows[0].connection);
                let plain = self
                    .plain
                    .get_or_insert_with(|| CapturedConnection::new(self.ends, client, number));
                scene.data(plain, place.side, &text, place.time, place.packet)?;
            }
        }
        scene.survey.plaintext = text;
        Ok(true)
    }

    /// Reads the waiting records if their secret has come, and gives up if it is overdue at `now`.
    fn try_waiting(&mut self, now: Option<i64>, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        if !self.awaits_key() {
            return Ok(());
        }
        let revision = scene.run.settings.key_log.refresh();
        if std::mem::replace(&mut self.tried_revision, revision) != revision {
            while let Some((place, record)) = self.waiting.pop_front() {
                if !self.decrypt(place, &record, scene)? {
                    self.waiting.push_front((place, record));
                    break;
                }
            }
        }
        let Some((first, _)) = self.waiting.front() else {
            (self.waiting_bytes, self.tried_revision) = (0, 0);
            return Ok(());
        };
        let waited = now.zip(first.time).map_or(0, |(now, then)| now.saturating_sub(then));
        if waited > PATIENCE_NANOS || self.waiting_bytes > MOST_WAITING_BYTES {
            self.give_up_at(Obstacle::NoKey, scene)?;
        }
        Ok(())
    }

    fn stop_waiting(&mut self, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        self.try_waiting(None, scene)?;
        if self.awaits_key() { self.give_up_at(Obstacle::NoKey, scene) } else { Ok(()) }
    }

    /// `origin` is that of the bytes before the gap that are no whole record, of which there are `cut`.
    pub fn gap(
        &mut self,
        side: usize,
        gap: Gap,
        (origin, cut): (Origin<'_>, usize),
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        self.is_cut[side] |= gap == Gap::End;
        // A missing start shows in the missing hello.
        if self.is_given_up || gap == Gap::Start || gap == Gap::End && cut == 0 {
            return Ok(());
        }
        self.stop_waiting(scene)?;
        if self.is_given_up {
            return Ok(());
        }
        let offset = origin.offset + cut as u64;
        if gap == Gap::End {
            let message =
                format!("the capture ends after {} of a TLS record", counted(cut as u64, "byte"));
            let finding =
                Finding::new(Code::CAPTURE_TRUNCATED, Origin { offset, ..origin }, message);
            return scene.survey.timeline.report_loss(finding, scene.run);
        }
        self.latest = RecordPlace { side, offset, time: origin.captured_at, packet: origin.packet };
        if let Some(plain) = &mut self.plain {
            scene.gap(plain, side, gap)?;
        }
        self.give_up(&format!("the capture lacks {}", counted(gap.length(), "byte")), scene)
    }

    pub fn lull(&mut self, lull: Lull, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        match lull {
            Lull::ShortOfMemory => self.stop_waiting(scene)?,
            Lull::SilentUntil(time) => self.try_waiting(Some(time), scene)?,
            Lull::ClosedBy(_) | Lull::Idle => self.try_waiting(None, scene)?,
        }
        self.last_lull = Some(lull).filter(|_| self.awaits_key());
        match &mut self.plain {
            Some(plain) if self.waiting.is_empty() => scene.lull(plain, lull),
            _ => Ok(()),
        }
    }

    /// The connection or the capture has ended, and no secret is waited for any longer.
    fn finish(&mut self, evicted_by: Option<&str>, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        self.stop_waiting(scene)?;
        if let Some(obstacle) = self.decryptor.last_obstacle().filter(|_| !self.is_given_up) {
            self.give_up_at(obstacle, scene)?;
        }
        self.close_plain(evicted_by, scene)
    }

    fn close_plain(
        &mut self,
        evicted_by: Option<&str>,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        let Some(mut plain) = self.plain.take() else { return Ok(()) };
        let mut cut_sides = (0..2).filter(|&side| self.is_cut[side]);
        cut_sides.try_for_each(|side| scene.gap(&mut plain, side, Gap::End))?;
        self.last_lull.map_or(Ok(()), |lull| scene.lull(&mut plain, lull))?;
        scene.close(plain, evicted_by)
    }

    fn give_up_at(&mut self, obstacle: Obstacle, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        let cause = match obstacle {
            Obstacle::NoKey => scene.run.settings.key_log.explain_absence(),
            Obstacle::WrongKey => "the key log's secret for it is wrong".into(),
            Obstacle::Altered => "a record fails its check, so it was damaged or altered".into(),
            Obstacle::NoHandshake => "the capture lacks its handshake".into(),
            Obstacle::Cipher(number) => {
                format!("its cipher suite, {number:#06x}, is neither AES-GCM nor ChaCha20-Poly1305")
            }
            Obstacle::EarlyData => "its client sends early data (0-RTT)".into(),
            Obstacle::Renegotiation => "it negotiates new keys midway".into(),
        };
        self.give_up(&cause, scene)
    }

    fn give_up(&mut self, cause: &str, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        let extent = if self.plain.is_some() { "from here on" } else { "at all" };
        (self.is_given_up, self.is_cut, self.last_lull) = (true, [true; 2], None);
        (self.waiting, self.waiting_bytes) = (VecDeque::new(), 0);
        self.close_plain(None, scene)?;
        scene.run.pass_over(Reason::TLS_FLOWS, 1);
        let RecordPlace { side, offset, time, packet } = self.latest;
        let place = Origin::of(scene.source).at(offset, 0);
        let origin = Origin { flow: Some(&self.flows[side]), captured_at: time, packet, ..place };
        let message = format!("this TLS connection is not read {extent}: {cause}");
        scene
            .survey
            .timeline
            .report_loss(Finding::new(Code::CAPTURE_TLS, origin, message), scene.run)
    }
}

impl TrafficContext<'_, '_> {
    /// Ends a TLS connection, or keeps it for a while if its secret has not come.
    pub(super) fn close_tunnel(&mut self, mut tunnel: Tunnel, evicted_by: Option<&str>) -> Outcome {
        tunnel.try_waiting(None, self)?;
        if !tunnel.awaits_key() || evicted_by.is_some() {
            return tunnel.finish(evicted_by, self);
        }
        self.survey.awaiting_keys.push_back(tunnel);
        let waiting = &mut self.survey.awaiting_keys;
        let is_full = waiting.len() > MOST_CLOSED_WAITING
            || waiting.iter().map(Tunnel::cost).sum::<usize>()
                > self.run.settings.limits.flow_memory;
        waiting.pop_front_if(|_| is_full).map_or(Ok(()), |mut oldest| oldest.finish(None, self))
    }

    /// Reads the closed connections whose secrets have come by now. With `is_last`, ends them all.
    pub(super) fn try_closed_tunnels(&mut self, is_last: bool) -> Outcome {
        for mut tunnel in std::mem::take(&mut self.survey.awaiting_keys) {
            tunnel.try_waiting(None, self)?;
            match tunnel.awaits_key() && !is_last {
                true => self.survey.awaiting_keys.push_back(tunnel),
                false => tunnel.finish(None, self)?,
            }
        }
        Ok(())
    }
}
