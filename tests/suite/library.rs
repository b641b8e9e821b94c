//! `Reader`, as a Rust program uses it.

use std::io;
use std::ops::ControlFlow;

use cachescope::codec::{ErrorKind, Format, casc, loom};
use cachescope::engine::{
    EmbeddedStore, Layout, RedisError, RedisErrorKind, StoreError, VersionedCache,
};
use cachescope::{Action, Basis, Confidence, Event, Reader, Severity, StoreReader, Verdict};

use crate::support::samples::{dump, frame, keys};
use crate::support::{cachescope, file_with, fixture};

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

#[test]
fn a_store_is_listed_and_its_history_read_as_by_the_commands() {
    let directory = tempfile::tempdir().unwrap();
    Reader::new().replay([fixture("shop/after.rdb")], &directory, |_| {}).unwrap();
    let command = |words: &str| {
        cachescope(&format!("store {words} --json")).option("--store", directory.path()).exits(0)
    };
    let store = StoreReader::new(&directory);
    let (entries, printed) = (store.list().unwrap().0, command("list").json());
    assert!(entries.len() > 1 && entries.len() == printed.len());
    for (entry, line) in entries.iter().zip(&printed) {
        assert_eq!(line["key"].as_str().unwrap().as_bytes(), entry.key);
        assert_eq!(line["sha256"], const_hex::encode(entry.sha256));
    }
    assert!(store.list_namespace("nothing").unwrap().0.is_empty());

    command("invalidate --namespace product 1");
    let history = store.history(Format::Casc, "product", "1").unwrap();
    assert_eq!(history.events.len(), command("history --namespace product 1").json().len());
    assert_eq!(history.events.last().unwrap().operation, "invalidate");
    assert!(StoreReader::new(directory.path().join("mistyped")).list().is_err());
}

#[test]
fn filters_select_the_records_that_their_flags_select() {
    let input = fixture("shop/after.rdb");
    let all = cachescope("decode --json").arg(&input).run().json().len();
    for (flags, reader) in [
        ("--key 1 --key 2", Reader::new().key("1").unwrap().key("2").unwrap()),
        ("--namespace product --limit 2", Reader::new().namespace("product").limit(2)),
        ("--grep product:1", Reader::new().grep("product:1").unwrap()),
        ("--where .key==\"2\"", Reader::new().condition(".key==\"2\"").unwrap()),
    ] {
        let mut records = Vec::new();
        let collect = |event: Event<'_>| {
            if let Event::Record(record) = event {
                records.push(record.to_json());
            }
            ControlFlow::Continue(())
        };
        reader.open(&input, collect).unwrap();
        let printed = cachescope(&format!("decode --json {flags}")).arg(&input).run().text();
        assert_eq!(records, Vec::from_iter(printed.lines()), "{flags}");
        assert!((1..all).contains(&records.len()), "{flags}");
    }
    assert_eq!(Reader::new().grep("(").unwrap_err().kind(), io::ErrorKind::InvalidInput);
}

#[test]
fn versions_in_another_file_make_an_entry_stale() {
    let (value_key, version_key) = keys("a");
    let values = file_with(dump(&[(&value_key, &frame(1, b"A"), None)]));
    let versions = file_with(dump(&[(&version_key, b"2", None)]));
    let summary = Reader::new().versions(&versions).validate([&values], |_| {}).unwrap();
    assert_eq!(Vec::from_iter(summary.entries()), [("stale", 1)]);
}

#[test]
fn repair_writes_the_sound_records_and_says_what_it_dropped() {
    let (sound, directory) = (frame(1, b"hello"), tempfile::tempdir().unwrap());
    let input = file_with([&sound[..], &sound[..20], &sound[..]].concat());
    let (output, mut actions) = (directory.path().join("saved.bin"), Vec::new());
    let repaired =
        Reader::new().repair(&input, &output, |finding| actions.push(finding.action())).unwrap();
    assert_eq!((repaired.is_written, repaired.errors_left), (true, 0));
    assert_eq!(actions, [Some(Action::Dropped)]);
    assert_eq!(std::fs::read(&output).unwrap(), sound.repeat(2));

    let lost = directory.path().join("lost.bin");
    let repaired = Reader::new().repair(file_with(&sound[..20]), &lost, |_| {}).unwrap();
    assert!(!repaired.is_written && !lost.exists());
    assert!(Reader::new().repair(&input, &input, |_| {}).is_err());
}

#[test]
fn carve_finds_a_frame_between_other_bytes() {
    let sound = frame(1, br#"{"id":1}"#);
    let (image, mut found) = (file_with([&[0xaa; 100][..], &sound, &[0xbb; 50]].concat()), vec![]);
    let collect = |record: cachescope::Record<'_>| {
        found.push((record.place().offset, record.bytes().to_vec()));
        ControlFlow::Continue(())
    };
    Reader::new().carve([&image], Confidence::Medium, collect).unwrap();
    assert_eq!(found, [(100, sound)]);
}

#[test]
fn each_entry_comes_with_its_verdict_and_how_sure_that_is() {
    let verdicts = |reader: Reader, name: &str| {
        let mut seen = Vec::new();
        let collect = |entry: cachescope::Entry<'_>| {
            assert_eq!(entry.frame().is_none(), entry.verdict() == Verdict::Corrupt);
            assert_eq!(entry.doubt().is_none(), entry.basis() == Some(Basis::Proved));
            seen.push((entry.verdict(), entry.is_safe_to_delete()));
            ControlFlow::Continue(())
        };
        let summary = reader.entries([fixture(name)], collect).unwrap();
        let hits = seen.iter().filter(|(verdict, _)| *verdict == Verdict::Hit).count();
        assert_eq!(summary.entries_with(Verdict::Hit), hits as u64);
        seen.sort();
        seen
    };
    let (hit, corrupt) = ((Verdict::Hit, false), (Verdict::Corrupt, true));
    let all = verdicts(Reader::new().shards(), "shop/after.rdb");
    assert_eq!(all, [hit, hit, corrupt, (Verdict::Stale, true)]);
    assert_eq!(verdicts(Reader::new().key("4").unwrap(), "shop/after.rdb"), [corrupt]);
    assert!(verdicts(Reader::new(), "live/shard1.rdb").contains(&(Verdict::Unjudged, false)));
}

fn failure_of(input: impl AsRef<std::path::Path>) -> io::Error {
    Reader::new().validate([input], |_| {}).unwrap_err()
}

#[test]
fn the_kind_of_an_error_tells_a_missing_file_from_a_foreign_one_and_a_closed_port() {
    let (missing, foreign) = (failure_of(fixture("absent")), file_with("no cache data here"));
    assert!(missing.kind() == io::ErrorKind::NotFound && missing.to_string().contains("absent"));
    assert_eq!(failure_of(foreign.path()).kind(), io::ErrorKind::InvalidData);
    let closed = format!("redis://127.0.0.1:{}", crate::support::redis::free_port());
    assert_eq!(failure_of(closed).kind(), io::ErrorKind::ConnectionRefused);
}

#[test]
#[ignore = "needs redis-server"]
fn a_wrong_password_is_told_by_its_type() {
    let server = crate::support::redis::Server::start();
    let url = server.url().replace("://", "://nobody:wrong@");
    let error = failure_of(&url);
    assert_eq!(error.kind(), io::ErrorKind::PermissionDenied);
    assert_eq!(error.downcast::<RedisError>().unwrap().kind(), RedisErrorKind::Authentication);
    let Err(StoreError::Server(error)) = StoreReader::new(url).list() else {
        panic!("the store was listed, or failed in another way");
    };
    assert_eq!(error.kind(), RedisErrorKind::Authentication);
}
