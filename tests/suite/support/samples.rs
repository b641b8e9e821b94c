//! Records and Redis files for the tests, built from the published layouts.

use cachescope::codec::cacheprog::Request;
use cachescope::codec::casc::{self, Item, Stamp, WireVersion};
use cachescope::codec::loom::{self, Body, Message};
use fastrand::Rng;
use serde_json::Value;
use sha2::{Digest, Sha256};

pub fn frame(generation: u64, payload: &[u8]) -> Vec<u8> {
    casc::encode_single(Stamp::Generation(generation), payload).unwrap()
}

pub fn bulk(items: &[(&str, &str)]) -> Vec<u8> {
    let item = |(key, payload): &(&'_ str, &'_ str)| {
        (key.as_bytes().to_vec(), payload.as_bytes().to_vec())
    };
    let owned: Vec<_> = items.iter().map(item).collect();
    let items: Vec<_> =
        owned.iter().map(|(key, payload)| Item::new(key, Stamp::Generation(1), payload)).collect();
    casc::encode_bulk(WireVersion::V1, &items).unwrap()
}

pub fn message(opcode: u8, id: i32, key: &str, value: &[u8]) -> Vec<u8> {
    let map = if key.is_empty() { "" } else { "users" };
    let body = Body::Split { map: map.as_bytes(), key: key.as_bytes(), value };
    loom::encode(&Message::new(opcode, id, body)).unwrap()
}

pub fn put(id: i64, body: &[u8]) -> Vec<u8> {
    let mut wire = Vec::new();
    Request::put(id, &Sha256::digest(id.to_be_bytes()), body).write(&mut wire, body).unwrap();
    wire
}

pub fn get(id: i64, action_of: i64) -> Vec<u8> {
    let mut wire = Vec::new();
    Request::get(id, &Sha256::digest(action_of.to_be_bytes())).write(&mut wire, &[][..]).unwrap();
    wire
}

pub fn noise(rng: &mut Rng, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    rng.fill(&mut bytes);
    bytes
}

fn words(rng: &mut Rng) -> String {
    (0..rng.usize(20..200)).map(|_| rng.alphanumeric()).collect()
}

/// A record of this format that differs from that of every other `number`.
pub fn random_record(format: &str, number: usize, rng: &mut Rng) -> Vec<u8> {
    let length = rng.usize(20..200);
    let payload = if rng.bool() { noise(rng, length) } else { words(rng).into() };
    match format {
        "casc" if number.is_multiple_of(10) => {
            bulk(&[(&format!("a{number}"), &words(rng)), ("b", &words(rng))])
        }
        "casc" if number.is_multiple_of(3) => {
            casc::encode_single(Stamp::Fence(rng.u128(1..).to_be_bytes()), &payload).unwrap()
        }
        "casc" => frame(number as u64, &payload),
        "loom" => message(2, number as i32, &format!("Sk{number}"), &payload),
        "cas" => {
            let (old, new) =
                (format!("Sold{number}{}", words(rng)), format!("Snew{number}{}", words(rng)));
            cachescope::codec::cas::encode(cachescope::codec::cas::Swap::new(&old, &new)).unwrap()
        }
        _ if number.is_multiple_of(2) => get(number as i64 + 1, number as i64),
        _ => put(number as i64 + 1, &payload),
    }
}

pub fn command(words: &[&[u8]]) -> Vec<u8> {
    let mut out = format!("*{}\r\n", words.len()).into_bytes();
    for word in words {
        out.extend([format!("${}\r\n", word.len()).as_bytes(), word, b"\r\n"].concat());
    }
    out
}

/// The keys of a value and of its generation, in cascache v1's layout and the namespace `ns`.
pub fn keys(name: &str) -> (Vec<u8>, Vec<u8>) {
    (format!("cas:v1:val:s:2:ns:{name}").into(), format!("cas:v1:gen:s:2:ns:{name}").into())
}

/// A dump made at second 1000. An expiry is in seconds too.
pub fn dump(entries: &[(&[u8], &[u8], Option<i64>)]) -> Vec<u8> {
    super::rdb::dump_made_at(1000, entries)
}

/// A byte field of a record, in either of its spellings.
pub fn bytes_of(record: &Value, name: &str) -> Vec<u8> {
    use base64::Engine;
    match (record[name].as_str(), record[format!("{name}_base64")].as_str()) {
        (Some(text), _) => text.into(),
        (_, Some(text)) => base64::engine::general_purpose::STANDARD.decode(text).unwrap(),
        _ => panic!("{name} is missing in {record}"),
    }
}

pub fn read_lines(path: impl AsRef<std::path::Path>) -> Vec<Value> {
    crate::support::json_lines(&std::fs::read(path).unwrap())
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}
