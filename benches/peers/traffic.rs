//! The rows on captures, and the captures that they read.

use std::fs;
use std::path::PathBuf;

use etherparse::PacketBuilder;
use fastrand::Rng;

use crate::inputs::{self, MESSAGE};
use crate::rows::{MIB, OPENSSL, PROGRAM, Row, counting, row, sha256, validate};
use crate::timing::{Job, job};

const READS: u64 = 500_000;
const KEYS: u64 = 100_000;
const HOT_READS: u64 = 2_000_000;

pub fn rows() -> Vec<Row> {
    let hash = |part| sha256([reads(part)]);
    vec![
        row("capture", "`validate`, a 32 MiB capture of LoomCache messages", |part| {
            validate(32 * MIB / MESSAGE / part, loom_capture)
        })
        .against("`tshark -q -z follow,tcp,raw,0`", 0.01, |part| {
            job("tshark", "-q -z follow,tcp,raw,0 -r").arg(loom_capture(32 * MIB / MESSAGE / part))
        })
        .within(64 * MIB),
        row("reads", "`validate`, a capture of 500,000 `MGET`s on 16 connections", |part| {
            on_reads("validate", part)
        })
        .against(OPENSSL, 1.5, hash)
        .within(64 * MIB),
        row("reads-stats", "`stats`, that capture", |part| on_reads("stats", part))
            .against(OPENSSL, 1.5, hash)
            .within(64 * MIB),
        row("reads-explain", "`explain` of one key in it", |part| explain().arg(reads(part)))
            .against(OPENSSL, 1.5, hash)
            .within(64 * MIB),
        row("reads-doctor", "`doctor`, that capture", |part| {
            job(PROGRAM, "doctor --json").arg(reads(part)).prints(r#""problems":0"#)
        })
        .against(OPENSSL, 2.0, hash)
        .within(64 * MIB),
        row("reads-top", "`top --json`, that capture", |part| on_reads("top", part))
            .against(OPENSSL, 2.0, hash)
            .within(64 * MIB),
        row("hot-key", "`explain` of a key with 2 million reads", |part| {
            explain().arg(redis_capture(HOT_READS / part, 1))
        }),
    ]
}

fn on_reads(command: &str, part: u64) -> Job {
    counting(command, READS / part).arg(reads(part))
}

/// It exits with 0 only if the key is a hit.
fn explain() -> Job {
    job(PROGRAM, "explain --namespace users --key 42")
}

fn reads(part: u64) -> PathBuf {
    redis_capture(READS / part, KEYS / part)
}

/// Writes the packets of connections to one port of the loopback address, 10 µs apart.
struct Wire {
    server_port: u16,
    packets: u32,
    /// The next sequence numbers of each connection's client and server.
    sequences: [[u32; 2]; Self::CONNECTIONS],
}

const CLIENT: usize = 0;
const SERVER: usize = 1;

impl Wire {
    const CONNECTIONS: usize = 16;

    fn new(server_port: u16) -> Self {
        Self { server_port, packets: 0, sequences: Default::default() }
    }

    /// The file's header, and the handshakes.
    fn open(&mut self, connections: usize) -> Vec<u8> {
        let mut bytes = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, 1].map(u32::to_le_bytes).concat();
        for connection in 0..connections {
            bytes.extend([CLIENT, SERVER].map(|side| self.packet(connection, side, b"")).concat());
        }
        bytes
    }

    /// Without data, it is a SYN.
    fn packet(&mut self, connection: usize, side: usize, data: &[u8]) -> Vec<u8> {
        let ports = [40_000 + connection as u16, self.server_port];
        let sequences = &mut self.sequences[connection];
        let mut tcp = PacketBuilder::ethernet2([2; 6], [4; 6])
            .ipv4([127, 0, 0, 1], [127, 0, 0, 1], 64)
            .tcp(ports[side], ports[1 - side], sequences[side], u16::MAX);
        tcp = if data.is_empty() { tcp.syn() } else { tcp };
        tcp = if sequences[1 - side] > 0 { tcp.ack(sequences[1 - side]) } else { tcp };
        sequences[side] += data.len().max(1) as u32;
        self.packets += 1;
        let (length, micros) = (tcp.size(data.len()) as u32, self.packets * 10);
        let header = [1_700_000_000 + micros / 1_000_000, micros % 1_000_000, length, length];
        let mut bytes = header.map(u32::to_le_bytes).concat();
        tcp.write(&mut bytes, data).unwrap();
        bytes
    }
}

/// What one client sends, in full Ethernet segments.
fn loom_capture(count: u64) -> PathBuf {
    let (stream, mut wire) = (fs::read(inputs::messages(count)).unwrap(), Wire::new(5701));
    let opening = wire.open(1);
    let segments = stream.chunks(1448).map(|data| wire.packet(0, CLIENT, data));
    inputs::written(&format!("{count}.pcap"), [opening].into_iter().chain(segments))
}

/// cascache v3 reading values with their versions. The first read is of key 42, and the others are
/// spread evenly over the keys. The connections all ask, and then all get their replies.
fn redis_capture(reads: u64, keys: u64) -> PathBuf {
    let array = |words: &[&[u8]]| {
        let word =
            |word: &&[u8]| [format!("${}\r\n", word.len()).as_bytes(), word, b"\r\n"].concat();
        let header = format!("*{}\r\n", words.len()).into_bytes();
        header.into_iter().chain(words.iter().flat_map(word)).collect::<Vec<_>>()
    };
    let (mut wire, mut random) = (Wire::new(6379), Rng::with_seed(1));
    let opening = wire.open(Wire::CONNECTIONS);
    let rounds = (0..reads).step_by(Wire::CONNECTIONS).map(|first| {
        let round = first..reads.min(first + Wire::CONNECTIONS as u64);
        let key_of = |read| 42 + if read == 0 { 0 } else { random.u64(..keys) };
        let entries: Vec<_> = round.map(key_of).map(inputs::entry).collect();
        let mut bytes = Vec::new();
        for (connection, [(value_key, _), (version_key, _)]) in entries.iter().enumerate() {
            let command = array(&[b"mget", value_key.as_bytes(), version_key.as_bytes()]);
            bytes.extend(wire.packet(connection, CLIENT, &command));
        }
        for (connection, [(_, value), (_, version)]) in entries.iter().enumerate() {
            bytes.extend(wire.packet(connection, SERVER, &array(&[value, version])));
        }
        bytes
    });
    inputs::written(&format!("{reads}-reads-of-{keys}.pcap"), [opening].into_iter().chain(rounds))
}
