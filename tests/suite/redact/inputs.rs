//! Inputs of every kind, sound, stale and damaged, with markers in all their keys and payloads.

use std::path::Path;

use cachescope::codec::cas::{self, Swap};
use sha2::{Digest, Sha256};

use super::markers::Markers;
use crate::support::cascache::Service;
use crate::support::fixture;
use crate::support::recording::{
    Capture, GET, OK, PUT, REFUSED, SWAP, bulk_string, command, message,
};
use crate::support::samples::{dump, get, gzip, put};

pub type Entries = Vec<(Vec<u8>, Vec<u8>)>;

pub const NAMESPACE: &str = "shop";

pub fn service(release: u8) -> Service {
    Service { release, namespace: NAMESPACE }
}

/// In each codec that is guessed, and in none. `number` also decides the type of a JSON field.
fn payload(markers: &Markers, number: usize) -> Vec<u8> {
    let word = markers.word(number);
    let (name, text, length) = (markers.word(0), serde_json::json!(word), word.len() as u8);
    let value = if number < 12 { text } else { number.into() };
    let json = serde_json::json!({ name: value, "list": [word] }).to_string().into_bytes();
    match number % 12 {
        6 => [&[0x81, 0xa1, b'a', 0xd9, length], word.as_bytes()].concat(),
        7 => [&[0xa1, 0x61, b'a', 0x78, length], word.as_bytes()].concat(),
        8 => [&[0x0a, length], word.as_bytes()].concat(),
        9 => [word.as_bytes(), b"\xff\x00"].concat(),
        10 => gzip(&json),
        _ => json,
    }
}

/// The ways in which a record goes wrong.
fn damaged(record: &[u8], markers: &Markers) -> [Vec<u8>; 5] {
    let (word, mut flipped) = (markers.word(99).into_bytes(), record.to_vec());
    flipped[record.len() - 5] ^= 1;
    let (cut, trailed) = (record[..record.len() - 9].into(), [record, &word].concat());
    [cut, trailed, flipped, [&record[..6], &word].concat(), word]
}

/// The keys of all releases and of another application. `edition` changes the payloads.
pub fn entries(markers: &mut Markers, edition: usize) -> Entries {
    let mut entries = Entries::new();
    for service in [1, 2, 3, 4].map(service) {
        let shift = edition + usize::from(service.release == 2);
        let mut values =
            Vec::from_iter((0..18).map(|n| service.frame(1, &payload(markers, n + shift))));
        values.extend(damaged(&values[0], markers));
        for (number, value) in values.into_iter().enumerate() {
            let key = markers.word(number);
            let version = match number {
                2..=4 => None,
                5 => Some(service.stored_version(2)),
                13 => Some(key.clone().into()),
                _ => Some(service.stored_version(1)),
            };
            entries.push((service.value_key(&key).into(), value));
            entries.extend(version.map(|version| (service.version_key(&key).into(), version)));
        }
        let (sound, key) =
            (service.frame(1, &payload(markers, 0)), service.value_key(&markers.word(1)));
        entries.push((key.replace("1<", "50<").into(), sound.clone()));
        entries.push((format!("{}:{key}", markers.word(51)).into(), sound));
        for other in [0, 5].into_iter().filter(|_| service.release < 4) {
            let (one, other) = (markers.word(other), markers.word(60));
            let members = [(&*one, 1), (&*other, 1)];
            let (name, frame) = service.bulk_holding(&members, Some(&markers.word(edition)));
            entries.push((name.replace(":b:4:shop:", ":b:4:shop:0").into(), frame.clone()));
            entries.push((name.into(), frame));
        }
    }
    let digests = regex::Regex::new(r"\{([0-9a-f]+)\}|:([0-9a-f]{32})$").unwrap();
    for (key, _) in &entries {
        let key = String::from_utf8_lossy(key);
        digests
            .find_iter(&key)
            .for_each(|found| markers.add_digest(found.as_str().trim_matches(['{', '}', ':'])));
    }
    markers.add_digest(&const_hex::encode(Sha256::digest(payload(markers, edition))));
    let (word, frame) = (markers.word(70), service(1).frame(1, &payload(markers, 0)));
    entries.extend([
        (word.clone().into(), word.clone().into()),
        (format!("{word}:{{{word}}}").into(), frame.clone()),
        ([word.as_bytes(), b"\xff"].concat(), frame.clone()),
        (format!("single:{NAMESPACE}:{word}").into(), frame.clone()),
        (format!("cas:v9:{word}").into(), frame),
    ]);
    entries
}

fn dump_of(entries: &Entries) -> Vec<u8> {
    dump(&Vec::from_iter(entries.iter().map(|(key, value)| (&key[..], &value[..], None))))
}

fn monitor(entries: &Entries) -> Vec<u8> {
    let line = |(key, value): &(Vec<u8>, Vec<u8>)| {
        let (start, key) = ("1700000000.000001 [0 127.0.0.1:40000]", key.escape_ascii());
        format!(
            "{start} \"SET\" \"{key}\" \"{}\"\n{start} \"GET\" \"{key}\"\n",
            value.escape_ascii()
        )
    };
    entries.iter().flat_map(|entry| line(entry).into_bytes()).collect()
}

/// Writes, reads that get something else, and a stampede.
fn redis_traffic(written: &Entries, read: &Entries) -> Vec<u8> {
    let mut capture = Capture::new(6379);
    for ((key, value), (_, answer)) in written.iter().zip(read).step_by(3) {
        capture.send(0, &command(&[b"SET", key, value])).reply(0, b"+OK\r\n");
        capture.send(0, &command(&[b"GET", key])).reply(0, &bulk_string(answer));
    }
    let (key, value) = &written[0];
    capture.send(1, &command(&[b"GET", key]).repeat(12)).reply(1, &b"$-1\r\n".repeat(12));
    capture.send(1, &command(&[b"SET", key, value]).repeat(12)).reply(1, &b"+OK\r\n".repeat(12));
    capture
        .send(1, &command(&[b"SETBIT", key, value]))
        .reply(1, &[b"-ERR ", &key[..], b"\r\n"].concat());
    capture.send(1, key).reply(1, value);
    capture.bytes
}

fn loom_traffic(markers: &Markers, swap: &[u8]) -> Vec<u8> {
    let (mut capture, key) = (Capture::new(5701), markers.word(0));
    let exchanges = [
        (PUT, payload(markers, 0), OK, Vec::new()),
        (GET, Vec::new(), OK, payload(markers, 9)),
        (SWAP, swap.into(), REFUSED, payload(markers, 1)),
    ];
    for (id, (opcode, value, outcome, answer)) in (1..).zip(exchanges) {
        capture.send(0, &message(opcode, id, NAMESPACE, &key, &value));
        capture.reply(0, &message(outcome, id, "", "", &answer));
    }
    capture.bytes
}

/// Writes the files into `directory`, and returns their names.
pub fn write_all(markers: &mut Markers, directory: &Path) -> Vec<&'static str> {
    let (now, later) = (entries(markers, 0), entries(markers, 1));
    let (word, other_word) = (markers.word(0), markers.word(1));
    let stream = |record: &[u8]| -> Vec<u8> {
        let each = damaged(record, markers).map(|damage| [record, record, &damage].concat());
        [&each.concat(), record].concat()
    };
    let frame = service(4).frame(1, &payload(markers, 0));
    let bulk = |payload| service(3).bulk_holding(&[(&word, 1)], Some(payload)).1;
    let swap = cas::encode(Swap::new(&format!("S{word}"), &format!("S{other_word}"))).unwrap();
    let loom = |key| message(PUT, 1, NAMESPACE, key, key.as_bytes());
    let log: Vec<u8> = now.iter().flat_map(|(key, value)| command(&[b"SET", key, value])).collect();
    let twice = dump_of(&[&now[..2], &now[..2]].concat());
    let odd = serde_json::json!({"ID": 3, "Err": word, &word: word}).to_string() + "\n";
    let go = [put(1, word.as_bytes()), get(2, 1), odd.into(), stream(&put(4, word.as_bytes()))];
    let hex = format!("{0}\n{0} {word}\n", const_hex::encode(&frame));
    let files = [
        ("now.rdb", dump_of(&now)),
        ("later.rdb", dump_of(&later)),
        ("cut.rdb", twice[..twice.len() - 70].into()),
        ("log.aof", [&log, word.as_bytes(), &log[..300]].concat()),
        ("monitor.txt", [&monitor(&now), word.as_bytes()].concat()),
        ("redis.pcap", redis_traffic(&now, &later)),
        ("loom.pcap", loom_traffic(markers, &swap)),
        ("frames.bin", [stream(&frame), stream(&bulk(&word))].concat()),
        ("bulk.bin", bulk(&word)),
        ("other-bulk.bin", service(3).bulk_holding(&[(&word, 2)], Some(&other_word)).1),
        ("message.bin", loom(&word)),
        ("other-message.bin", loom(&other_word)),
        ("messages.bin", stream(&loom(&word))),
        ("swaps.bin", stream(&swap)),
        ("legacy.txt", format!("{word}|{word}|{word}").into()),
        ("go.requests", go.concat()),
        ("pasted.txt", hex.into()),
        ("unknown.txt", word.clone().into()),
        (
            "unknown.bin",
            [word.as_bytes(), &[0xff, 0]].concat()[..12].iter().chain(&[0, 1]).copied().collect(),
        ),
    ];
    markers.add_digest(&const_hex::encode(Sha256::digest(1i64.to_be_bytes())));
    markers.add_digest(&const_hex::encode(Sha256::digest(&word)));
    std::fs::copy(fixture("loom/profile.toml"), directory.join("loom.toml")).unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(directory.join(name), bytes).unwrap());
    files.map(|(name, _)| name).into()
}
