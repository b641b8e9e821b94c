//! `Reader`, as a Rust program uses it.

use cachescope::codec::{ErrorKind, casc, loom};
use cachescope::engine::{EmbeddedStore, Layout, VersionedCache};
use cachescope::{Reader, Severity};

use crate::support::samples::{dump, frame, keys};
use crate::support::{file_with, fixture};

#[test]
fn validate_gives_findings_verdicts_and_what_was_not_judged() {
    let shards = ["live/shard1.rdb", "live/shard2.rdb"].map(fixture);
    let alone = Reader::new().validate(&shards[..1], |_| {}).unwrap();
    assert!(!alone.is_complete());
    assert_eq!(Vec::from_iter(alone.passed_over()), [("unjudged_entries", 1)]);
    let together = Reader::new().shards().validate(&shards, |_| {}).unwrap();
    assert_eq!(Vec::from_iter(together.entries()), [("hit", 3)]);

    let (file, mut codes) = (file_with([frame(1, b"{}"), frame(1, b"{")].concat()), Vec::new());
    let reader = Reader::new().codec("json").unwrap();
    let summary = reader.validate([&file], |finding| codes.push(finding.code())).unwrap();
    assert_eq!((summary.records(), summary.findings(Severity::Error)), (1, 1));
    assert_eq!(codes, ["casc.payload"]);
    assert!(reader.validate([fixture("absent")], |_| {}).is_err());
}

#[test]
fn a_replayed_store_serves_the_value() {
    let (input, store) =
        (file_with(dump(&[(&keys("a").0, &frame(0, b"A"), None)])), tempfile::tempdir().unwrap());
    assert_eq!(Reader::new().replay([&input], &store, |_| {}).unwrap().applied(), 1);
    let mut store = EmbeddedStore::open(store.path()).unwrap();
    let read = VersionedCache::new(&mut store, "ns", Layout::V1).get(b"a").unwrap();
    assert_eq!(read.value().unwrap(), b"A");
}

#[test]
fn a_frame_of_the_other_kind_is_refused_by_name() {
    let item = casc::Item::new(b"a", casc::Stamp::Generation(1), b"A");
    let bulk = casc::encode_bulk(casc::WireVersion::V1, &[item]).unwrap();
    assert_eq!(Vec::from_iter(casc::decode_bulk(&bulk).unwrap().items()), [item]);
    let error = casc::decode_single(&bulk).unwrap_err();
    assert_eq!((error.kind(), error.offset()), (ErrorKind::Kind, 5));
    assert!(error.to_string().contains("2 (bulk)"), "{error}");
}

#[test]
fn a_compressed_message_comes_back_whatever_the_compression_covers() {
    let body = loom::Body::Split { map: b"users", key: b"Sa", value: &[b'S'; 500] };
    let message = loom::Message::new(loom::MAP_PUT, 7, body);
    for covers in ["value", "body"] {
        let profile = format!("[compression]\nlz4 = 2\nzstd = 4\ncovers = '{covers}'");
        let (profile, mut buffer) = (profile.parse().unwrap(), Vec::new());
        for method in [loom::Compression::Lz4, loom::Compression::Zstd] {
            let packed = loom::compress(message, method, &profile, &mut buffer).unwrap();
            let wire = loom::encode(&packed).unwrap();
            assert!(wire.len() < 100);
            let read = loom::decode(&wire).unwrap();
            assert_eq!(loom::decompress(read, &profile, &mut buffer, 1000).unwrap(), message);
            let limited = loom::decompress(read, &profile, &mut buffer, 100);
            assert!(matches!(limited, Err(loom::UnpackError::TooLarge(100))));
        }
    }
    let (unaware, mut buffer) = (loom::Profile::default(), Vec::new());
    let refused = loom::compress(message, loom::Compression::Lz4, &unaware, &mut buffer);
    assert!(matches!(refused, Err(loom::PackError::NoFlag(_))));
}
