//! What the targets under `fuzz/` run. Each panics if a parser does, or breaks its promise.

use std::net::SocketAddr;

use crate::codec::damage::Original;
use crate::codec::damage::conversions::LINE_ENDS_OF_COMMANDS;
use crate::codec::payload::{Codec, Codecs};
use crate::codec::{Format, cacheprog, cas, casc, loom, resp};
use crate::input::capture::listener::Gap;
use crate::input::capture::network::Segment;
use crate::input::capture::tcp::{ConnectionState, Listener, Reassembler};
use crate::input::capture::tls::{Decryptor, KeyLog, record_length};
use crate::input::text::TextForm;
use crate::input::{InputLimits, Window};
use crate::pipeline::carving::{Carving, Confidence};
use crate::pipeline::describe::json::RecordJson;
use crate::pipeline::{Bodies, LogRecords, Needs, Outcome, Record, Settings, Sink};
use crate::report::{Action, Finding, Origin, Severity};
use crate::sources::Reading;

const LIMITS: InputLimits = InputLimits {
    record: 1 << 20,
    unpacked: 1 << 20,
    expansion: 1 << 20,
    flows: 4,
    flow_memory: 4096,
};

struct CheckingSink<'a> {
    json: RecordJson<'a>,
    repairs: bool,
    kept: Vec<u8>,
    errors: u64,
    errors_left: u64,
}

fn assert_is_json(write: impl FnOnce(&mut Vec<u8>)) {
    let mut line = Vec::new();
    write(&mut line);
    serde_json::from_slice::<serde::de::IgnoredAny>(&line).expect("every line is JSON");
}

impl Sink for CheckingSink<'_> {
    fn needs(&self) -> Needs {
        Needs {
            records: true,
            bodies: Bodies::Hold,
            log_records: LogRecords::EveryWrite,
            repairs: self.repairs,
            ..Needs::default()
        }
    }

    fn record(&mut self, record: &Record<'_>) -> Outcome {
        assert_is_json(|line| self.json.write_line(line, record));
        Ok(())
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        assert_is_json(|line| finding.write_json(line, true));
        let is_error = finding.code.severity == Severity::Error;
        self.errors += u64::from(is_error);
        self.errors_left += u64::from(
            is_error && !matches!(finding.action, Some((Action::Dropped | Action::Rewritten, _))),
        );
        Ok(())
    }

    fn kept(&mut self, _: &Origin<'_>, bytes: &[u8]) -> Outcome {
        self.kept.extend_from_slice(bytes);
        Ok(())
    }

    fn failure(&mut self, _: &str, _: std::io::Error) {}
}

fn settings(input: &str, format: Option<Format>) -> Settings {
    let profile = "[opcodes]\nMAP_REPLACE_CAS = 5\nRESPONSE_OK = 6\n[compression]\nlz4 = 2"
        .parse()
        .expect("a profile");
    Settings {
        input: crate::sources::input_kind(input),
        format,
        limits: LIMITS,
        profile,
        ..Settings::default()
    }
}

fn read<'a>(settings: &'a Settings, repairs: bool, bytes: &[u8]) -> CheckingSink<'a> {
    let json = RecordJson::new(settings, true);
    let mut collector = CheckingSink { json, repairs, kept: Vec::new(), errors: 0, errors_left: 0 };
    _ = Reading::new(settings, &mut collector).read_window("fuzz", Window::over(bytes.into()));
    collector
}

/// Whatever decodes, encodes to the same bytes.
pub fn codecs(bytes: &[u8]) {
    match casc::decode(bytes) {
        Ok(casc::Frame::Single(single)) => {
            assert_eq!(casc::encode_single(single.stamp, single.payload).as_deref(), Ok(bytes))
        }
        Ok(frame @ casc::Frame::Bulk(bulk)) => {
            assert_eq!(
                casc::encode_bulk(frame.version(), &bulk.items().collect::<Vec<_>>()).as_deref(),
                Ok(bytes)
            );
        }
        Err(error) => assert!(error.offset() + error.length() <= bytes.len(), "{error}"),
    }
    _ = loom::decode(bytes)
        .inspect(|message| assert_eq!(loom::encode(message).as_deref(), Ok(bytes)));
    _ = cas::decode(bytes).inspect(|&swap| assert_eq!(cas::encode(swap).as_deref(), Ok(bytes)));
    let count = |capacity| {
        let mut reader = cacheprog::Reader::new(std::io::BufReader::with_capacity(capacity, bytes));
        std::iter::from_fn(|| reader.next_message().ok()?).count()
    };
    assert_eq!(count(3), count(8192), "how bytes arrive makes no difference");
    _ = String::from_utf8_lossy(bytes).parse::<loom::Profile>();
    _ = crate::codec::gocache::ActionEntry::decode(bytes, &[0; 32]);
}

/// Every text form, and the detection that chooses among them.
pub fn text_dumps(bytes: &[u8]) {
    for form in TextForm::ALL {
        form.preview(bytes, &LIMITS);
    }
    read(&Settings { limits: LIMITS, ..Settings::default() }, false, bytes);
}

/// Every form of extracted bytes, and any bytes as packets that have no addresses.
pub fn extracted(bytes: &[u8]) {
    for form in ["follow", "fields", "tshark-json", "pdml", "tcpflow", "redis-traffic"] {
        read(&settings(form, None), false, bytes);
    }
    let lines = bytes.split(|&byte| byte == 0xff).map(|packet| const_hex::encode(packet) + "\n");
    read(&settings("fields", None), false, lines.collect::<String>().as_bytes());
}

/// A key log, and behind a zero byte the records of a connection, each after its sender.
pub fn tls(bytes: &[u8]) {
    let (lines, mut rest) = bytes.split_at(memchr::memchr(0, bytes).unwrap_or(0));
    let (key_log, mut decryptor, mut plain) = (KeyLog::default(), Decryptor::default(), Vec::new());
    key_log.add_lines(lines);
    while let [sender, records @ ..] = rest
        && let Some((record, after)) =
            record_length(records).and_then(|length| records.split_at_checked(length))
    {
        if decryptor.read(usize::from(sender & 1), record, &key_log, &mut plain).is_ok() {
            assert!(plain.is_empty(), "a made-up record has passed its authentication");
        }
        rest = after;
    }
}

/// A capture file, down to its messages.
pub fn capture(bytes: &[u8]) {
    read(&settings("pcap", None), true, bytes);
}

/// A dump.
pub fn rdb(bytes: &[u8]) {
    read(&settings("rdb", None), true, &[b"REDIS0012", bytes].concat());
    read(&settings("rdb", None), false, &[b"VALKEY080", bytes].concat());
}

/// A log, and a reply.
pub fn resp(bytes: &[u8]) {
    read(&settings("aof", None), false, bytes);
    _ = resp::parse_reply(bytes);
}

/// Every view is JSON, and the way back from it does not panic.
pub fn payloads(bytes: &[u8]) {
    let codecs = Settings::default().codecs;
    for codec in
        [Codec::Json, Codec::Cbor, Codec::Msgpack, Codec::Protobuf, Codec::Text, Codec::Auto]
    {
        let Ok(Some(view)) = codecs.view(codec, bytes) else { continue };
        assert_is_json(|line| line.extend(&view.json));
        _ = codecs.encode(view.codec, std::str::from_utf8(&view.json).expect("a view is UTF-8"));
    }
}

/// Any bytes can be explained as any format, and an original is always a sound record.
pub fn causes(bytes: &[u8]) {
    let settings = Settings::default();
    for format in Format::ALL {
        let original = settings.explain_record(format, bytes).map(|found| found.original);
        if let Some(Original::Record(record)) = original {
            assert!(settings.specimen(format, &record).is_none(), "the original is not sound");
        }
    }
    _ = LINE_ENDS_OF_COMMANDS.undone(bytes);
}

/// The first line is a `--set`, and the rest a payload. What could be shown still can afterwards.
pub fn edits(bytes: &[u8]) {
    let (line, payload) = bytes.split_at(memchr::memchr(b'\n', bytes).unwrap_or(0));
    let Ok(change) = String::from_utf8_lossy(line).parse() else { return };
    let (codecs, payload) = (Codecs::new(Some(1000), None), payload.get(1..).unwrap_or_default());
    for codec in [Codec::Json, Codec::Cbor, Codec::Msgpack, Codec::Protobuf] {
        let Ok(edited) = codecs.set(codec, payload, &change) else { continue };
        if payload.len() < 500 && codecs.view(codec, payload).is_ok() {
            assert!(codecs.view(codec, &edited).is_ok(), "{codec:?}: the edit breaks the payload");
        }
    }
}

/// A jar, a class or Java source. A profile that is made of it can be read.
pub fn java(bytes: &[u8]) {
    if let Ok(made) = crate::commands::profile::from_bytes(bytes) {
        made.toml.parse::<loom::Profile>().expect("the profile can be read");
    }
}

/// The two halves are logs of Go's hashes. A log does not differ from itself.
pub fn hash_logs(bytes: &[u8]) {
    let (before, after) = bytes.split_at(bytes.len() / 2);
    _ = crate::go::why::count_changes(before, after);
    assert_eq!(crate::go::why::count_changes(bytes, bytes).unwrap_or(0), 0);
}

/// The start of an output of Go, which may tell its package.
pub fn go_outputs(bytes: &[u8]) {
    let name_in_pieces = |length| {
        let mut naming = Box::<crate::codec::gocache::Naming>::default();
        bytes.chunks(length).for_each(|piece| naming.feed(piece));
        format!("{:?}", naming.finish())
    };
    assert_eq!(name_in_pieces(7), name_in_pieces(1 << 20), "how bytes arrive makes no difference");
}

/// A server's X.509 version 1 certificate. A cut one is none.
pub fn certificates(bytes: &[u8]) {
    use crate::input::redis::client::certificate_v1::CertificateV1;

    if CertificateV1::parse(bytes).is_some() {
        assert!(CertificateV1::parse(&bytes[..bytes.len().min(8)]).is_none());
    }
}

/// Carving, with nothing held back.
pub fn carve(bytes: &[u8]) {
    for is_nested in [false, true] {
        let carving = Carving { least: Confidence::Low, is_nested };
        read(&Settings { carving: Some(carving), ..settings("raw", None) }, false, bytes);
    }
}

/// A repair's output validates, and a second repair changes nothing.
pub fn repair(bytes: &[u8]) {
    for format in Format::ALL {
        let settings = settings("raw", Some(format));
        let first = read(&settings, true, bytes);
        let second = read(&settings, true, &first.kept);
        if first.errors_left == 0 {
            assert_eq!(second.errors, 0, "{format:?}: the output has errors");
            assert_eq!(second.kept, first.kept, "{format:?}: a second repair changes it");
        }
    }
}

/// The next place of each side, in a stream whose every byte tells its place.
struct Places([Option<u64>; 2]);

impl ConnectionState for Places {
    fn cost(&self) -> usize {
        0
    }

    fn is_of_interest(&self) -> bool {
        true
    }
}

struct OrderCheck;

impl Listener<Places> for OrderCheck {
    type Error = std::convert::Infallible;

    fn open(&mut self, _: [SocketAddr; 2], _: Option<usize>) -> Places {
        Places([None; 2])
    }

    fn data(
        &mut self,
        places: &mut Places,
        side: usize,
        bytes: &[u8],
        _: Option<i64>,
        _: crate::input::capture::listener::PacketNumber,
    ) -> Result<(), Self::Error> {
        for &byte in bytes {
            let place = places.0[side].get_or_insert(byte.into());
            assert_eq!(*place as u8, byte, "bytes are joined across a gap, or out of order");
            *place += 1;
        }
        Ok(())
    }

    fn gap(&mut self, places: &mut Places, side: usize, gap: Gap) -> Result<(), Self::Error> {
        if let (Gap::Lost(length) | Gap::Snapped(length), Some(place)) = (gap, &mut places.0[side])
        {
            *place += length;
        }
        Ok(())
    }

    fn close(&mut self, _: Places, _: Option<&str>) -> Result<(), Self::Error> {
        Ok(())
    }
}

/// Each six bytes are a segment. Whatever their order, bytes come out in theirs.
pub fn tcp(bytes: &[u8]) {
    let mut reassembler = Reassembler::new(LIMITS);
    for (index, &[flags, high, low, length, ack_high, ack_low]) in
        bytes.as_chunks().0.iter().enumerate()
    {
        let number = |high, low| u32::from(u16::from_be_bytes([high, low])).wrapping_sub(1000);
        let ends = [
            SocketAddr::from(([1, 1, 1, 1], (flags >> 5).into())),
            SocketAddr::from(([2, 2, 2, 2], 9)),
        ];
        let (side, is_syn, sequence) = (usize::from(flags & 1), flags & 2 != 0, number(high, low));
        let payload: Vec<_> = (0..length)
            .map(|at| (sequence as u8).wrapping_add(at).wrapping_add(is_syn.into()))
            .collect();
        let segment = Segment {
            from: ends[side],
            to: ends[1 - side],
            sequence,
            acknowledged: (flags & 8 != 0).then(|| number(ack_high, ack_low)),
            is_syn,
            is_fin: flags & 4 != 0,
            is_reset: false,
            payload: &payload,
            snapped: usize::from(flags & 16),
        };
        let Ok(()) =
            reassembler.accept(&segment, Some(index as i64 * 100_000_000), &mut OrderCheck);
    }
    let Ok(()) = reassembler.finish(&mut OrderCheck);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each line of the file is a target's name and, in hex, an input that once failed it.
    #[test]
    fn inputs_that_once_failed_pass_every_target() {
        let cases = std::fs::read_to_string(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/fixtures/fuzz-cases.txt"
        ))
        .unwrap();
        assert!(cases.lines().count() > 0);
        for (_, hex) in cases.lines().map(|line| line.split_once(' ').unwrap()) {
            let bytes = const_hex::decode(hex).unwrap();
            [codecs, text_dumps, capture, rdb, resp, payloads, carve, repair, tcp]
                .iter()
                .chain(&[causes, edits, java, hash_logs, go_outputs, certificates, extracted, tls])
                .for_each(|target| target(&bytes));
        }
    }
}
