//! Writes captures, packet by packet.

pub const SYN: u8 = 0x02;
pub const FIN: u8 = 0x01;

#[derive(Clone)]
pub struct Segment {
    pub port: u16,
    pub is_from_client: bool,
    pub sequence: u32,
    pub acknowledged: u32,
    pub flags: u8,
    pub payload: Vec<u8>,
}

/// A TCP connection from 10.0.0.1 to 10.0.0.2, port 9000.
pub struct Connection {
    port: u16,
    next: [u32; 2],
    pub segments: Vec<Segment>,
}

impl Connection {
    pub fn open(port: u16, first_sequence: u32) -> Self {
        let mut connection =
            Self { port, next: [first_sequence ^ 0x5555, first_sequence], segments: Vec::new() };
        connection.push(true, SYN, b"");
        connection.push(false, SYN | 0x10, b"");
        connection
    }

    fn push(&mut self, is_from_client: bool, flags: u8, payload: &[u8]) {
        let side = usize::from(is_from_client);
        let (sequence, acknowledged) = (self.next[side], self.next[1 - side]);
        self.segments.push(Segment {
            port: self.port,
            is_from_client,
            sequence,
            acknowledged,
            flags,
            payload: payload.into(),
        });
        self.next[side] =
            sequence.wrapping_add(payload.len() as u32 + u32::from(flags & (SYN | FIN) != 0));
    }

    /// Sends `bytes` in segments of at most `size`.
    pub fn send(&mut self, is_from_client: bool, bytes: &[u8], size: usize) -> &mut Self {
        bytes.chunks(size).for_each(|piece| self.push(is_from_client, 0x10, piece));
        self
    }

    pub fn exchange(&mut self, request: &[u8], response: &[u8]) -> &mut Self {
        self.send(true, request, 1400).send(false, response, 1400)
    }

    pub fn close(&mut self) -> Vec<Segment> {
        self.push(true, FIN | 0x10, b"");
        self.push(false, FIN | 0x10, b"");
        self.segments.clone()
    }
}

impl Segment {
    /// The IPv4 packets that carry it, each with at most `most` bytes behind its header.
    pub fn packets(&self, id: u16, most: usize) -> Vec<Vec<u8>> {
        let ends = [([10, 0, 0, 1], self.port), ([10, 0, 0, 2], 9000)];
        let (from, to) =
            (ends[usize::from(!self.is_from_client)], ends[usize::from(self.is_from_client)]);
        let numbers = [self.sequence.to_be_bytes(), self.acknowledged.to_be_bytes()].concat();
        let tcp = [
            &from.1.to_be_bytes()[..],
            &to.1.to_be_bytes(),
            &numbers,
            &[0x50, self.flags, 0xff, 0xff, 0, 0, 0, 0],
            &self.payload,
        ]
        .concat();
        let packet = |(index, piece): (usize, &[u8])| {
            let fragment =
                (index * most / 8) as u16 | if (index + 1) * most < tcp.len() { 0x2000 } else { 0 };
            let length = (20 + piece.len() as u16).to_be_bytes();
            [
                &[0x45, 0][..],
                &length,
                &id.to_be_bytes(),
                &fragment.to_be_bytes(),
                &[64, 6, 0, 0],
                &from.0,
                &to.0,
                piece,
            ]
            .concat()
        };
        tcp.chunks(most).enumerate().map(packet).collect()
    }
}

/// A big-endian pcap file, with a packet each millisecond.
pub fn file_of(
    link_type: u32,
    packets: impl IntoIterator<Item = Vec<u8>>,
    snap_length: usize,
) -> Vec<u8> {
    let mut out: Vec<u8> = [0xa1b2_c3d4, 0x0002_0004, 0, 0, snap_length as u32, link_type]
        .iter()
        .flat_map(|word| word.to_be_bytes())
        .collect();
    for (index, packet) in (0..).zip(packets) {
        let kept = packet.len().min(snap_length);
        out.extend(
            [1_700_000_000 + index / 1000, index % 1000 * 1000, kept as u32, packet.len() as u32]
                .iter()
                .flat_map(|word| word.to_be_bytes()),
        );
        out.extend_from_slice(&packet[..kept]);
    }
    out
}

pub fn raw_packets(segments: &[Segment]) -> impl Iterator<Item = Vec<u8>> {
    segments.iter().flat_map(|segment| segment.packets(0, 65_000))
}

pub fn capture(segments: &[Segment]) -> Vec<u8> {
    file_of(101, raw_packets(segments), 65_535)
}
