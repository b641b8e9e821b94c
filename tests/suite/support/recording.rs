//! Recordings that a test writes for itself.

use std::collections::HashMap;

use cachescope::codec::casc::{self, Stamp};
use cachescope::codec::loom::{self, Body, Message};

pub const PROFILE: &str = "[opcodes]
MAP_GET = 1
MAP_DELETE = 3
MAP_PUT_IF_ABSENT = 4
MAP_REPLACE_CAS = 5
MAP_CLEAR = 6
RESPONSE_OK = 0x70
RESPONSE_ERROR = 0x71
RESPONSE_NOT_FOUND = 0x72";
pub const GET: u8 = 1;
pub const PUT: u8 = 2;
pub const PUT_IF_ABSENT: u8 = 4;
pub const SWAP: u8 = 5;
pub const CLEAR: u8 = 6;
pub const OK: u8 = 0x70;
pub const REFUSED: u8 = 0x71;
pub const NOT_FOUND: u8 = 0x72;

pub fn message(opcode: u8, id: i32, map: &str, key: &str, value: &[u8]) -> Vec<u8> {
    let body = Body::Split { map: map.as_bytes(), key: key.as_bytes(), value };
    loom::encode(&Message::new(opcode, id, body)).unwrap()
}

pub fn command(words: &[&[u8]]) -> Vec<u8> {
    let header = format!("*{}\r\n", words.len()).into_bytes();
    header.into_iter().chain(words.iter().flat_map(|word| bulk_string(word))).collect()
}

pub fn bulk_string(bytes: &[u8]) -> Vec<u8> {
    [format!("${}\r\n", bytes.len()).as_bytes(), bytes, b"\r\n"].concat()
}

/// A command whose words are split at spaces.
pub fn words(text: &str) -> Vec<u8> {
    command(&text.split(' ').map(str::as_bytes).collect::<Vec<_>>())
}

pub fn single(generation: u64, payload: &str) -> Vec<u8> {
    casc::encode_single(Stamp::Generation(generation), payload.as_bytes()).unwrap()
}

/// cascache v1 writing a single into the namespace `n`, with further words for `SET`.
pub fn set(key: &str, generation: u64, payload: &str, options: &str) -> Vec<u8> {
    let (key, frame) = (format!("cas:v1:val:s:1:n:{key}"), single(generation, payload));
    let mut all: Vec<&[u8]> = vec![b"SET", key.as_bytes(), &frame];
    all.extend(options.split_whitespace().map(str::as_bytes));
    command(&all)
}

/// A pcap file, with one packet a second from 2020-09-13T12:26:40Z on.
pub struct Capture {
    pub bytes: Vec<u8>,
    port: u16,
    seconds: u32,
    sequences: HashMap<(u16, u16), u32>,
}

impl Capture {
    pub fn new(port: u16) -> Self {
        let header = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, 1u32];
        let bytes = header.iter().flat_map(|field| field.to_le_bytes()).collect();
        Self { bytes, port, seconds: 1_600_000_000, sequences: HashMap::new() }
    }

    pub fn send(&mut self, client: u16, payload: &[u8]) -> &mut Self {
        self.packet((40_000 + client, self.port), payload)
    }

    pub fn reply(&mut self, client: u16, payload: &[u8]) -> &mut Self {
        self.packet((self.port, 40_000 + client), payload)
    }

    fn packet(&mut self, ports: (u16, u16), payload: &[u8]) -> &mut Self {
        if !self.sequences.contains_key(&ports) {
            self.segment(ports, None);
            self.segment((ports.1, ports.0), None);
        }
        self.segment(ports, Some(payload));
        self.seconds += 1;
        self
    }

    /// Without a payload, a SYN.
    fn segment(&mut self, (from, to): (u16, u16), payload: Option<&[u8]>) {
        let acknowledged = self.sequences.get(&(to, from)).copied();
        let sequence = self.sequences.entry((from, to)).or_insert(1000);
        let mut builder = etherparse::PacketBuilder::ethernet2([0; 6], [0; 6])
            .ipv4([127, 0, 0, 1], [127, 0, 0, 1], 64)
            .tcp(from, to, *sequence, 65_535);
        *sequence += payload.map_or(1, <[u8]>::len) as u32;
        if payload.is_none() {
            builder = builder.syn();
        }
        if let Some(acknowledged) = acknowledged {
            builder = builder.ack(acknowledged);
        }
        let mut packet = Vec::new();
        builder.write(&mut packet, payload.unwrap_or_default()).unwrap();
        let header = [self.seconds, 0, packet.len() as u32, packet.len() as u32];
        self.bytes.extend(header.iter().flat_map(|field| field.to_le_bytes()));
        self.bytes.extend(packet);
    }
}
