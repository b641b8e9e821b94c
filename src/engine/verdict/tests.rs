//! The rule, case by case.

use super::*;
use crate::codec::casc::{self, Item, Stamp};
use crate::codec::keys::{Current, Layout, Role, StorageKey, bulk_digest, storage_key};
use crate::report::Verdict::{self, BadPayload, Hit, Stale, Unjudged, VersionMissing};

const SHARDS: Facts = Facts { version_keys: VersionKeys::OfEveryShard, ..Facts::WHOLE };
const NAMED: Facts = Facts { version_keys: VersionKeys::All, ..Facts::WHOLE };

fn stamp(layout: Layout, number: u64) -> Stamp {
    match layout {
        Layout::V1 | Layout::V2 => Stamp::Generation(number),
        Layout::V3 => Stamp::Fence([number as u8; 16]),
        Layout::V4 => Stamp::FenceV4([number as u8; 16]),
    }
}

/// A key and its frame: a single for one member, and a bulk for more.
fn stored(layout: Layout, members: &[(&str, u64)]) -> (Vec<u8>, Vec<u8>) {
    let items: Vec<_> =
        members.iter().map(|(key, n)| Item::new(key.as_bytes(), stamp(layout, *n), b"")).collect();
    if let [item] = items[..] {
        let frame = casc::encode_single(item.stamp, b"").unwrap();
        return (storage_key(layout, Role::Single, b"n", item.key), frame);
    }
    let digest = bulk_digest(items.iter().map(|item| item.key));
    let frame = casc::encode_bulk(layout.wire_version(), &items).unwrap();
    (storage_key(layout, Role::Bulk, b"n", &digest), frame)
}

fn to_judge((key, value): &(Vec<u8>, Vec<u8>)) -> EntryToJudge<'_> {
    let key = StorageKey::parse(key).unwrap();
    EntryToJudge::new(key, check_frame(&key, value).unwrap())
}

/// Judges the first of a namespace's entries.
fn first_of(
    layout: Layout,
    entries: &[&[(&str, u64)]],
    versions: &[(&str, u64)],
    facts: Facts,
) -> (Verdict, Option<Doubt>) {
    let held = |key: &[u8]| {
        let found = versions.iter().find(|(name, _)| name.as_bytes() == key);
        found.map(|(_, number)| Current::Is(stamp(layout, *number)))
    };
    let entries: Vec<_> = entries.iter().map(|members| stored(layout, members)).collect();
    let mut surveyor = Surveyor::default();
    for entry in entries.iter().map(to_judge) {
        surveyor.note(&entry.key, &entry.frame, held);
    }
    let namespace = NamespaceEvidence { facts, survey: surveyor.survey(versions.len() as u64) };
    let version_of = |key: &[u8]| {
        (facts.version(held(key).map_or(Seen::Never, Seen::Holding)), surveyor.placement(key))
    };
    let judgement = judge(&to_judge(&entries[0]), &namespace, version_of).judgement;
    assert_eq!(judgement.allows_deletion(), judgement.verdict != Hit && judgement.doubt.is_none());
    (judgement.verdict, judgement.doubt)
}

#[test]
fn with_no_facts_nothing_is_proved() {
    for layout in Layout::NEWEST_FIRST {
        let judged = |versions| first_of(layout, &[&[("a", 1)]], versions, Facts::default());
        assert_eq!(judged(&[("a", 1)]), (Hit, Some(Doubt::LostWrites)));
        assert_eq!((judged(&[("a", 2)]).0, judged(&[]).0), (Unjudged, Unjudged));
    }
}

#[test]
fn a_version_that_differs_is_proof_only_where_another_matches() {
    for layout in Layout::NEWEST_FIRST {
        let entries: &[&[_]] = &[&[("a", 1)], &[("b", 1)], &[("c", 1)]];
        let judged = |versions, facts| first_of(layout, entries, versions, facts);
        assert_eq!(judged(&[("a", 1)], Facts::PARTIAL), (Hit, None));
        assert_eq!(judged(&[("a", 2), ("b", 1)], Facts::PARTIAL), (Stale, None));
        assert_eq!(judged(&[("a", 2)], Facts::WHOLE), (Unjudged, Some(Doubt::VersionsElsewhere)));
        let unconfirmed = (Stale, Some(Doubt::VersionsUnconfirmed));
        assert_eq!(judged(&[("a", 2), ("b", 2)], Facts::WHOLE), unconfirmed);
        assert_eq!(judged(&[("a", 2)], SHARDS), unconfirmed);
        assert_eq!(judged(&[("a", 2)], NAMED), (Stale, None));
    }
}

#[test]
fn a_missing_version_is_proof_only_where_all_version_keys_are_here() {
    let entries: &[&[_]] = &[&[("a", 1)], &[("b", 1)]];
    let judged = |versions, facts| first_of(Layout::V3, entries, versions, facts);
    assert_eq!(judged(&[("b", 1)], Facts::PARTIAL), (Unjudged, Some(Doubt::KeysNotSeen)));
    assert_eq!(judged(&[("b", 1)], Facts::WHOLE), (VersionMissing, Some(Doubt::MayBeAShard)));
    assert_eq!(judged(&[("b", 1)], SHARDS), (VersionMissing, None));
    assert_eq!(judged(&[], SHARDS), (Unjudged, Some(Doubt::VersionsElsewhere)));
    assert_eq!(judged(&[], NAMED), (VersionMissing, None));
}

#[test]
fn without_version_keys_only_a_namespace_that_is_all_generation_0_is_assumed_current() {
    let judged = |other| first_of(Layout::V2, &[&[("a", 0)], &[("b", other)]], &[], SHARDS);
    assert_eq!(judged(0), (Hit, Some(Doubt::NeverInvalidated)));
    assert_eq!(judged(1), (Unjudged, Some(Doubt::VersionsElsewhere)));
}

#[test]
fn a_shard_with_nine_tenths_of_the_keys_proves_nothing_about_the_rest() {
    let names: Vec<_> = (0..100).map(|number| number.to_string()).collect();
    let pairs: Vec<_> = names.iter().map(|name| (&name[..], 1)).collect();
    let entries: Vec<_> = pairs.chunks(1).collect();
    let judged = |lacking: usize| first_of(Layout::V1, &entries, &pairs[lacking..], Facts::WHOLE);
    assert_eq!(judged(10), (Stale, Some(Doubt::MayBeAShard)));
    assert_eq!(judged(50), (Unjudged, Some(Doubt::MayBeAShard)));
}

#[test]
fn one_generation_that_matches_by_chance_condemns_no_other_entry() {
    let entries: &[&[_]] = &[&[("a", 1)], &[("b", 1)], &[("c", 1)]];
    let judged = first_of(Layout::V2, entries, &[("c", 1)], SHARDS);
    assert_eq!(judged, (Stale, Some(Doubt::VersionsUnconfirmed)));
}

#[test]
fn a_bulk_with_an_unknown_member_is_judged_only_if_that_cannot_change_its_verdict() {
    let entries: &[&[_]] = &[&[("a", 1), ("b", 1)], &[("c", 1)]];
    let judged = |layout| first_of(layout, entries, &[("b", 2), ("c", 1)], Facts::PARTIAL);
    assert_eq!(judged(Layout::V2), (Stale, None));
    assert_eq!(judged(Layout::V3).0, Unjudged);
}

#[test]
fn versions_that_may_be_older_than_the_value_prove_nothing() {
    let at = |time| Facts { time: Moment::At(time), ..NAMED };
    assert!(at(2).is_as_late_as(&at(2)) && !at(1).is_as_late_as(&at(2)));
    assert!(!at(2).is_as_late_as(&Facts::OWN_CACHE) && !NAMED.is_as_late_as(&NAMED));
    let judged = |written, current| {
        let answer = KeyKnowledge::Value(Current::Is(Stamp::Generation(current)));
        let version = VersionRead { answer, is_as_late_as_value: false };
        let namespace = NamespaceEvidence::own_cache();
        judge_stamp(Stamp::Generation(written), version, Placement::AnyShard, &namespace).0
    };
    for (written, verdict) in [(1, Stale), (2, Hit), (3, Unjudged)] {
        let Judgement { verdict: found, doubt, .. } = judged(written, 2);
        assert_eq!((found, doubt), (verdict, Some(Doubt::VersionsMayBeOlder)));
    }
}

#[test]
fn the_bytes_alone_prove_a_bad_frame_but_not_a_guessed_codec() {
    let judged = |entry: &EntryToJudge<'_>| {
        let unknown = |_: &[u8]| (Facts::default().version(Seen::Never), Placement::AnyShard);
        let judgement = judge(entry, &NamespaceEvidence::default(), unknown).judgement;
        (judgement.verdict, judgement.allows_deletion())
    };
    let pair = stored(Layout::V3, &[("a", 1)]);
    let entry = to_judge(&pair);
    for (value, is_deleted) in [(&b"junk"[..], true), (b"CASC\x09\x01", false)] {
        let judgement = check_frame(&entry.key, value).unwrap_err().judgement(Layout::V3, value);
        assert_eq!(
            (judgement.verdict, judgement.allows_deletion()),
            (Verdict::Corrupt, is_deleted)
        );
    }
    assert_eq!(judged(&EntryToJudge { payload: PayloadCheck::Fails, ..entry }), (BadPayload, true));
    let payload = PayloadCheck::FailsUnconfirmedCodec;
    assert_eq!(judged(&EntryToJudge { payload, ..entry }), (BadPayload, false));
}

#[test]
fn a_single_answers_a_read_even_if_a_bulk_is_better() {
    let (single, bulk) =
        (stored(Layout::V2, &[("a", 1)]).0, stored(Layout::V2, &[("a", 2), ("b", 1)]).0);
    let read = |entries: &[(&Vec<u8>, Verdict)], facts: Facts| {
        let holders = entries.iter().map(|&(key, verdict)| Holder {
            key: StorageKey::parse(key).unwrap(),
            judgement: Judgement::proved(verdict),
        });
        let namespace = NamespaceEvidence { facts, ..Default::default() };
        let read =
            answer_read(holders.min_by_key(Holder::rank), facts.answer(Seen::Never), &namespace);
        (read.outcome.name(), read.doubt)
    };
    assert_eq!(read(&[(&bulk, Hit), (&single, Stale)], Facts::WHOLE), ("stale", None));
    assert_eq!(read(&[(&bulk, Hit), (&single, Verdict::Expired)], SHARDS), ("hit", None));
    assert_eq!(read(&[(&bulk, Stale), (&bulk, Hit)], SHARDS), ("hit", None));
    assert_eq!(read(&[(&bulk, Hit)], Facts::PARTIAL), ("unjudged", Some(Doubt::KeysNotSeen)));
    assert_eq!(read(&[], Facts::WHOLE), ("absent", Some(Doubt::MayBeAShard)));
    assert_eq!(read(&[], SHARDS), ("absent", None));
}

#[test]
fn a_value_that_came_back_is_not_yet_a_hit() {
    let read = |given| {
        judge_reply(Layout::V3, [(stamp(Layout::V3, 1), given)], PayloadCheck::NoFault).outcome
    };
    let holding = |number| Seen::Holding(Current::Is(stamp(Layout::V3, number)));
    assert_eq!(read(holding(1)).name(), "hit");
    assert_eq!(read(holding(1)).if_deleted().name(), "rejected");
    assert_eq!(read(holding(2)).if_deleted().name(), "stale");
    assert_eq!(read(Seen::Gone).name(), "version_missing");
    assert_eq!(read(Seen::Never).name(), "unjudged");
}
