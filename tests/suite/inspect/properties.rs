//! What holds for all records, and for all damage.

use std::io::Cursor;
use std::ops::ControlFlow;

use cachescope::codec::cacheprog::{self, Request};
use cachescope::codec::casc::{self, Frame, Item, Stamp, WireVersion};
use cachescope::codec::loom::{self, Body, Message};
use cachescope::codec::{ErrorKind, cas};
use cachescope::{Event, Reader};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::packets::{Connection, capture};
use crate::support::samples::{bulk, command, dump, frame, get, keys, message, put};

fn bytes(most: usize) -> impl Strategy<Value = Vec<u8>> {
    vec(any::<u8>(), 0..most)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_bulk_round_trips_and_each_prefix_is_truncated(fenced: bool, items in vec((vec(any::<u8>(), 1..9), 1..u128::MAX, bytes(20)), 0..5)) {
        let stamp = |number: u128| if fenced { Stamp::Fence(number.to_be_bytes()) } else { Stamp::Generation(number as u64) };
        let items: Vec<_> = items.iter().map(|(key, number, payload)| Item::new(key, stamp(*number), payload)).collect();
        let wire = casc::encode_bulk(if fenced { WireVersion::V3 } else { WireVersion::V1 }, &items).unwrap();
        let Ok(Frame::Bulk(bulk)) = casc::decode(&wire) else { panic!("a bulk decodes") };
        prop_assert_eq!(bulk.items().collect::<Vec<_>>(), items);
        for end in 0..wire.len() {
            let error = casc::decode(&wire[..end]).unwrap_err();
            prop_assert!(error.kind() == ErrorKind::Truncated && error.needed().is_some_and(|n| n > end && n <= wire.len()));
        }
    }

    #[test]
    fn a_single_round_trips(generation: u64, payload in bytes(300)) {
        let wire = frame(generation, &payload);
        let Ok(Frame::Single(single)) = casc::decode(&wire) else { panic!("a single decodes") };
        prop_assert_eq!((single.stamp, single.payload), (Stamp::Generation(generation), &payload[..]));
    }

    #[test]
    fn a_message_round_trips(header: (u8, i32, u8, u8, u8), map in bytes(256), key in bytes(300), value in bytes(300)) {
        let mut message = Message::new(header.0, header.1, Body::Split { map: &map, key: &key, value: &value });
        (message.flags, message.status, message.version) = (header.2, header.3, header.4);
        let wire = loom::encode(&message).unwrap();
        prop_assert_eq!(loom::decode(&wire), Ok(message));
    }

    #[test]
    fn a_swap_round_trips(old in vec(any::<char>(), 0..20), new in vec(any::<char>(), 0..20)) {
        let (old, new) = (String::from_iter(old), String::from_iter(new));
        let wire = cas::encode(cas::Swap::new(&old, &new)).unwrap();
        prop_assert_eq!(cas::decode(&wire), Ok(cas::Swap::new(&old, &new)));
    }

    #[test]
    fn a_put_round_trips_however_its_bytes_arrive(id: i64, body in bytes(200), piece in 1..40usize) {
        let (request, mut wire, mut read) = (Request::put(id, &[1; 32], &body), Vec::new(), Vec::new());
        request.write(&mut wire, &body[..]).unwrap();
        let mut reader = cacheprog::Reader::new(std::io::BufReader::with_capacity(piece, &wire[..]));
        prop_assert_eq!(reader.next_message().unwrap(), Some(cacheprog::Message::Request(request)));
        reader.read_body(&mut read).unwrap();
        prop_assert_eq!(read, body);
    }
}

/// How many records and findings there are. `None` if the input is refused.
fn count(bytes: Vec<u8>) -> Option<(usize, usize)> {
    let (mut records, mut findings) = (0, 0);
    let read = Reader::new().read("sample", Cursor::new(bytes), |event| {
        match event {
            Event::Record(record) => {
                records += usize::from(
                    serde_json::from_str::<serde_json::Value>(&record.to_json()).is_ok(),
                )
            }
            _ => findings += 1,
        }
        ControlFlow::Continue(())
    });
    read.ok().map(|()| (records, findings))
}

#[test]
fn no_cut_and_no_changed_byte_causes_a_panic() {
    let ((value, version), frames) =
        (keys("a"), [frame(1, b"x"), bulk(&[("a", "b"), ("c", "")])].concat());
    let set = command(&[b"SET", &value, &frame(1, b"x")]);
    let samples = [
        message(2, 1, "Sa", b"Sb").repeat(2),
        b"\0\0\0\x01a\0\0\0\x02bc".repeat(2),
        [put(1, b"hello"), get(2, 1)].concat(),
        dump(&[(&value, &frame(1, b"x"), Some(2000)), (&version, b"1", None)]),
        [set.clone(), command(&[b"INCR", &version])].concat(),
        capture(
            &Connection::open(1, 1)
                .exchange(&message(2, 1, "Sa", b"Sb"), &message(0x70, 1, "", b""))
                .close(),
        ),
        capture(&Connection::open(1, 1).exchange(&set, b"+OK\r\n").close()),
        const_hex::encode(&frames).into(),
        frames,
    ];
    for sample in samples {
        let (records, findings) = count(sample.clone()).unwrap();
        assert!(records > 0 && findings == 0);
        for at in 0..sample.len() {
            assert!(count(sample[..at].to_vec()).is_none_or(|(found, _)| found <= records));
            for byte in [0, 0xff, sample[at] ^ 1] {
                count([&sample[..at], &[byte], &sample[at + 1..]].concat());
            }
        }
    }
}
