//! `Reader`, as a Rust program uses it.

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
