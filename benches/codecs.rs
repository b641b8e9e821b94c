//! The codecs, on one record each.

use std::hint::black_box;
use std::io;

use cachescope::codec::cacheprog::{Reader, Request};
use cachescope::codec::cas::{self, Swap};
use cachescope::codec::casc::{self, Item, Stamp, WireVersion};
use cachescope::codec::loom::{self, Body, Message};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

const PAYLOAD: [u8; 100] = [b'x'; 100];

/// Times `encode`, and `decode` on what it makes.
fn both_ways(
    criterion: &mut Criterion,
    name: &str,
    encode: impl Fn() -> Vec<u8>,
    decode: fn(&[u8]),
) {
    let wire = encode();
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Bytes(wire.len() as u64));
    group.bench_function("encode", |bencher| bencher.iter(&encode));
    group.bench_function("decode", |bencher| bencher.iter(|| decode(black_box(&wire))));
    group.finish();
}

fn frames(criterion: &mut Criterion) {
    let stamp = Stamp::Fence([7; 16]);
    let decode = |wire: &[u8]| _ = black_box(casc::decode(wire).unwrap());
    let single = || casc::encode_single(stamp, black_box(&PAYLOAD)).unwrap();
    both_ways(criterion, "casc single", single, decode);

    let keys: Vec<_> = (0..100).map(|index| format!("user:{index}")).collect();
    let items: Vec<_> = keys.iter().map(|key| Item::new(key.as_bytes(), stamp, &PAYLOAD)).collect();
    let bulk = || casc::encode_bulk(WireVersion::V3, black_box(&items)).unwrap();
    both_ways(criterion, "casc bulk of 100", bulk, decode);
}

fn messages(criterion: &mut Criterion) {
    let body = Body::Split { map: b"users", key: b"Sada", value: &PAYLOAD };
    let message = Message::new(loom::MAP_PUT, 1, body);
    let encode = || loom::encode(black_box(&message)).unwrap();
    both_ways(criterion, "loom", encode, |wire| _ = black_box(loom::decode(wire).unwrap()));
}

fn swaps(criterion: &mut Criterion) {
    let text = "é".repeat(50);
    let encode = || cas::encode(black_box(Swap::new(&text, &text))).unwrap();
    both_ways(criterion, "cas", encode, |wire| _ = black_box(cas::decode(wire).unwrap()));
}

fn requests(criterion: &mut Criterion) {
    let body = vec![7; 256 * 1024];
    let (get, put) = (Request::get(1, &[7; 32]), Request::put(1, &[7; 32], &body));
    for (name, request) in [("cacheprog get", get), ("cacheprog put of 256 KiB", put)] {
        let encode = || {
            let mut wire = Vec::new();
            request.write(&mut wire, black_box(&body[..])).unwrap();
            wire
        };
        both_ways(criterion, name, encode, |wire| {
            let mut reader = Reader::new(wire);
            black_box(reader.next_message().unwrap());
            black_box(reader.read_body(&mut io::sink()).unwrap());
        });
    }
}

criterion_group!(benches, frames, messages, swaps, requests);
criterion_main!(benches);
