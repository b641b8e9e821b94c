//! One TCP connection: finds out what it carries, and feeds its bytes to the right reader.

use super::opening::{Opening, Recognition};
use super::protocol::{self, Protocol, Roles};
use super::redis::{self, RedisConversation};
use super::scene::TrafficContext;
use super::side::Side;
use super::tunnel::Tunnel;
use crate::formats::flow::FlowReader;
use crate::input::Tail;
use crate::input::capture::listener::PacketNumber;
use crate::input::capture::listener::{ConnectionState, Gap, Listener, Lull};
use crate::input::capture::segment::{Ends, name_of};
use crate::pipeline::scan::Context;
use crate::pipeline::{Outcome, Stop};
use crate::report::{Code, Finding, Flow, Reason};

enum ConnectionReader {
    Unknown(Box<Opening>),
    /// Not read, and counted under this reason when it closes.
    PassedOver(Reason),
    /// Another protocol, which is still watched for records that it carries.
    Foreign,
    Records(Box<dyn FlowReader>),
    Redis(Box<RedisConversation>),
    Tls(Box<Tunnel>),
}

pub(super) struct CapturedConnection {
    ends: Ends,
    roles: Roles,
    sides: [Side; 2],
    reader: ConnectionReader,
    is_late: bool,
}

impl ConnectionState for CapturedConnection {
    #[inline]
    fn cost(&self) -> usize {
        let reader = match &self.reader {
            ConnectionReader::Unknown(opening) => opening.cost(),
            ConnectionReader::Records(reader) => reader.cost(),
            ConnectionReader::Redis(conversation) => conversation.cost(),
            ConnectionReader::Tls(tunnel) => tunnel.cost(),
            ConnectionReader::PassedOver(_) | ConnectionReader::Foreign => 0,
        };
        reader + self.sides.iter().map(Side::cost).sum::<usize>()
    }

    fn is_of_interest(&self) -> bool {
        match &self.reader {
            ConnectionReader::Tls(tunnel) => !tunnel.is_given_up,
            reader => matches!(reader, ConnectionReader::Records(_) | ConnectionReader::Redis(_)),
        }
    }
}

impl Listener<CapturedConnection> for TrafficContext<'_, '_> {
    type Error = Stop;

    fn open(&mut self, ends: Ends, client: Option<usize>) -> CapturedConnection {
        self.survey.connections += 1;
        CapturedConnection::new(ends, client, self.survey.connections)
    }

    #[inline(always)]
    fn data(
        &mut self,
        connection: &mut CapturedConnection,
        side: usize,
        bytes: &[u8],
        time: Option<i64>,
        packet: PacketNumber,
    ) -> Outcome {
        (connection.sides[side].time, connection.sides[side].packet) = (time, packet);
        match &mut connection.reader {
            ConnectionReader::Unknown(opening) => {
                match opening.data(side, bytes, time, packet, connection.roles) {
                    Recognition::NotYet => {}
                    Recognition::Found(protocol) => {
                        return connection.recognise(Some(protocol), side, self);
                    }
                    Recognition::GivenUp => return connection.recognise(None, side, self),
                }
            }
            ConnectionReader::Foreign if protocol::carries_records(bytes) => {
                connection.reader = ConnectionReader::PassedOver(Reason::UNKNOWN_FLOWS);
            }
            _ => return connection.feed(side, bytes, Tail::Paused, self),
        }
        Ok(())
    }

    fn gap(&mut self, connection: &mut CapturedConnection, side: usize, gap: Gap) -> Outcome {
        connection.is_late |= gap == Gap::Start;
        connection.gap(side, gap, self)
    }

    fn lull(&mut self, connection: &mut CapturedConnection, lull: Lull) -> Outcome {
        let is_in_message = connection.sides.iter().any(|side| !side.buffer.is_empty());
        match &mut connection.reader {
            ConnectionReader::Redis(conversation)
                if lull == Lull::ShortOfMemory || !is_in_message =>
            {
                conversation.lull(lull, self)
            }
            ConnectionReader::Tls(tunnel) if lull == Lull::ShortOfMemory || !is_in_message => {
                tunnel.lull(lull, self)
            }
            _ => Ok(()),
        }
    }

    fn close(&mut self, mut connection: CapturedConnection, evicted_by: Option<&str>) -> Outcome {
        if let ConnectionReader::Tls(tunnel) = connection.reader {
            return self.close_tunnel(*tunnel, evicted_by);
        }
        if let Some(reason) = connection.reason_to_pass_over() {
            self.run.pass_over(reason, 1);
        }
        if !connection.is_of_interest() {
            return Ok(());
        }
        self.run.pass_over(
            Reason::LATE_FLOWS,
            (connection.is_late && !self.survey.hides_handshakes).into(),
        );
        (0..2).try_for_each(|side| connection.feed(side, &[], Tail::End, self))?;
        match &mut connection.reader {
            ConnectionReader::Records(reader) if evicted_by.is_none() => {
                reader.finish(
                    self.source,
                    connection.sides.each_ref().map(|side| &side.flow),
                    self.run,
                )?;
            }
            ConnectionReader::Redis(conversation) => conversation.finish(self)?,
            _ => {}
        }
        let Some(flag) = evicted_by else { return Ok(()) };
        let message = format!(
            "the connection was forgotten to stay within {flag}, so messages may be missing"
        );
        let origin = connection.sides[connection.roles.client].origin(self.source);
        self.survey
            .timeline
            .report_loss(Finding::new(Code::CAPTURE_EVICTED, origin, message), self.run)
    }
}

impl CapturedConnection {
    /// `connection` is its number in the capture.
    pub fn new(ends: Ends, client: Option<usize>, connection: u64) -> Self {
        let roles = Roles::of(ends, client);
        let side = |side: usize| {
            let name = format!("{}>{}", name_of(ends[side]), name_of(ends[1 - side]));
            let is_from_client = side == roles.client;
            Side::new(Flow { name, connection, is_from_client, ..Flow::default() })
        };
        let reader = ConnectionReader::Unknown(Box::default());
        Self { ends, roles, sides: [side(0), side(1)], reader, is_late: false }
    }

    fn flows(&self) -> [Flow; 2] {
        self.sides.each_ref().map(|side| side.flow.clone())
    }

    fn reason_to_pass_over(&self) -> Option<Reason> {
        match &self.reader {
            ConnectionReader::Unknown(opening) if !opening.has_bytes() => None,
            ConnectionReader::Unknown(opening) if opening.may_be_ours(self.roles) => {
                Some(Reason::UNKNOWN_FLOWS)
            }
            ConnectionReader::Unknown(_) | ConnectionReader::Foreign => Some(Reason::OTHER_FLOWS),
            ConnectionReader::PassedOver(reason) => Some(*reason),
            ConnectionReader::Records(_)
            | ConnectionReader::Redis(_)
            | ConnectionReader::Tls(_) => None,
        }
    }

    #[inline]
    fn feed(
        &mut self,
        side: usize,
        bytes: &[u8],
        tail: Tail,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        match &mut self.reader {
            ConnectionReader::Records(reader) => {
                self.sides[side].feed(bytes, tail, scene.source, |bytes, origin| {
                    reader.scan(side, bytes, tail, &mut Context { run: scene.run, origin })
                })
            }
            ConnectionReader::Redis(conversation) => {
                self.sides[side].feed(bytes, tail, scene.source, |bytes, origin| {
                    conversation.read(side, bytes, origin, scene)
                })
            }
            ConnectionReader::Tls(tunnel) => {
                self.sides[side].feed(bytes, tail, scene.source, |bytes, origin| {
                    tunnel.read(side, bytes, origin, scene)
                })
            }
            _ => Ok(()),
        }
    }

    /// `None` says that the search has been given up. `side` has sent the latest bytes.
    fn recognise(
        &mut self,
        protocol: Option<Protocol>,
        side: usize,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        let ConnectionReader::Unknown(opening) =
            std::mem::replace(&mut self.reader, ConnectionReader::Foreign)
        else {
            return Ok(());
        };
        let is_wanted =
            |formats: &[_]| scene.run.settings.format.is_none_or(|named| formats.contains(&named));
        self.reader = match protocol {
            Some(Protocol::Records(format)) if is_wanted(format.read_under) => {
                ConnectionReader::Records((format.reader)())
            }
            Some(Protocol::Redis(client)) if is_wanted(redis::READ_UNDER) => {
                self.roles.client = client;
                for (index, side) in self.sides.iter_mut().enumerate() {
                    (side.flow.is_from_client, side.flow.is_redis) = (index == client, true);
                }
                scene.survey.redis_flows += 1;
                ConnectionReader::Redis(Box::new(RedisConversation::new(
                    self.ends,
                    self.flows(),
                    client,
                )))
            }
            Some(Protocol::Records(_) | Protocol::Redis(_)) => {
                ConnectionReader::PassedOver(Reason::OTHER_FLOWS)
            }
            Some(Protocol::Tls) if scene.run.settings.key_log.is_given() => {
                ConnectionReader::Tls(Box::new(Tunnel::new(self.ends, self.flows())))
            }
            Some(Protocol::Tls) => {
                if !std::mem::replace(&mut scene.survey.has_seen_tls, true) {
                    let message = "this flow is TLS, and no key log is given; others may be too";
                    scene.run.finding(Finding::new(
                        Code::CAPTURE_TLS,
                        self.sides[side].origin(scene.source),
                        message,
                    ))?;
                }
                ConnectionReader::PassedOver(Reason::TLS_FLOWS)
            }
            Some(Protocol::Other) if !opening.carries_records => ConnectionReader::Foreign,
            None if !opening.may_be_ours(self.roles) => ConnectionReader::Foreign,
            Some(Protocol::Other) | None => ConnectionReader::PassedOver(Reason::UNKNOWN_FLOWS),
        };
        if !self.is_of_interest() {
            return Ok(());
        }
        scene.survey.known_flows += u64::from(!matches!(self.reader, ConnectionReader::Tls(_)));
        self.catch_up(*opening, scene)
    }

    /// Tells the new reader what has happened so far.
    fn catch_up(
        &mut self,
        Opening { sides, arrivals, .. }: Opening,
        scene: &mut TrafficContext<'_, '_>,
    ) -> Outcome {
        for (side, early) in sides.iter().enumerate() {
            let is_only_late = matches!(early.gaps[..], [(_, Gap::Start)])
                || early.gaps.is_empty() && early.has_dropped;
            let gaps = if is_only_late { &[(early.offset, Gap::Start)][..] } else { &early.gaps };
            for &(offset, gap) in gaps {
                self.sides[side].offset = offset;
                self.gap(side, gap, scene)?;
            }
            self.sides[side].offset = early.offset;
        }
        let mut unread = sides.each_ref().map(|early| &early.bytes[..]);
        for arrival in arrivals {
            let bytes;
            (bytes, unread[arrival.side]) = unread[arrival.side].split_at(arrival.length);
            self.sides[arrival.side].time = arrival.time;
            self.sides[arrival.side].packet = arrival.packet;
            self.feed(arrival.side, bytes, Tail::Paused, scene)?;
        }
        Ok(())
    }

    fn gap(&mut self, index: usize, gap: Gap, scene: &mut TrafficContext<'_, '_>) -> Outcome {
        let side = &mut self.sides[index];
        let (origin, mut filler) = (side.origin(scene.source), None);
        let cut = match &mut self.reader {
            ConnectionReader::PassedOver(_) | ConnectionReader::Foreign => return Ok(()),
            ConnectionReader::Unknown(opening) => {
                opening.gap(index, gap);
                return Ok(());
            }
            ConnectionReader::Tls(tunnel) => {
                return tunnel.gap(index, gap, (origin, side.buffer.len()), scene);
            }
            ConnectionReader::Records(reader) if gap == Gap::Start => {
                reader.start_midway(index, side.offset);
                0
            }
            ConnectionReader::Records(reader) => reader.interrupt(
                index,
                &side.buffer,
                gap.length(),
                &mut Context { run: scene.run, origin },
            )?,
            ConnectionReader::Redis(conversation) => {
                filler = conversation.bridge(index, &side.buffer, side.offset, gap.length());
                match filler {
                    Some(_) => side.buffer.len(),
                    None => conversation.interrupt(index, &side.buffer, gap, scene)?,
                }
            }
        };
        if let Some(finding) = side.finding(gap, cut, scene.source) {
            scene.survey.timeline.report_loss(finding, scene.run)?;
        }
        match filler {
            Some(filler) => return self.feed(index, &filler, Tail::Paused, scene),
            None => side.skip(gap),
        }
        Ok(())
    }
}
