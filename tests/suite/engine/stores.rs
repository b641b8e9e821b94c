//! One suite for every store, through the library.

use std::time::Duration;

use cachescope::codec::casc::{self, Stamp};
use cachescope::engine::{Layout, Lookup, Map, MissReason, RedisStore, Version, VersionedCache};

use crate::support::place::{Place, on_every_store};
use crate::support::redis::{Cluster, Server};

const LAYOUTS: [Layout; 4] = [Layout::V1, Layout::V2, Layout::V3, Layout::V4];

on_every_store!(
    a_write_lands_only_under_the_current_version,
    a_payload_that_the_codec_refuses_is_deleted,
    a_bulk_is_served_whole_or_falls_back_to_singles,
    values_expire_and_versions_do_not,
    maps_follow_a_model,
    racing_swaps_lose_no_update,
);

fn a_write_lands_only_under_the_current_version(place: &Place) {
    let mut store = place.open();
    for layout in LAYOUTS {
        let mut cache = VersionedCache::new(&mut *store, "a:{b}", layout);
        let key = b"\xff\0key";
        let first = cache.snapshot(key).unwrap();
        let zero = Version::At(Stamp::Generation(0));
        assert_eq!(first, if layout >= Layout::V3 { Version::Missing } else { zero });
        let stamp = cache.set_if_version(key, b"", first).unwrap().unwrap();
        assert_eq!(cache.get(key).unwrap(), Lookup::Hit(Vec::new(), stamp));

        let next = cache.invalidate(key).unwrap();
        assert_eq!(cache.get(key).unwrap(), Lookup::Miss(MissReason::Absent));
        for old in [first, Version::At(stamp)] {
            assert_eq!(cache.set_if_version(key, b"late", old).unwrap(), None);
        }
        assert_eq!(cache.set_if_version(key, b"new", Version::At(next)).unwrap(), Some(next));
        assert_eq!(cache.get(key).unwrap().value().unwrap(), b"new");
        let mut other = VersionedCache::new(&mut *store, "a", layout);
        assert_eq!(other.get(key).unwrap(), Lookup::Miss(MissReason::Absent));
    }
}

fn a_payload_that_the_codec_refuses_is_deleted(place: &Place) {
    let mut store = place.open();
    let mut cache = VersionedCache::new(&mut *store, "n", Layout::V3);
    cache.set_if_version(b"k", b"\xff", Version::Missing).unwrap().unwrap();
    let text = |payload: &[u8]| String::from_utf8(payload.into()).ok();
    assert_eq!(cache.get_with(b"k", text).unwrap(), Lookup::Miss(MissReason::Undecodable));
    assert_eq!(cache.get(b"k").unwrap(), Lookup::Miss(MissReason::Absent));
}

fn a_bulk_is_served_whole_or_falls_back_to_singles(place: &Place) {
    let mut store = place.open();
    for layout in LAYOUTS {
        let mut cache = VersionedCache::new(&mut *store, "n", layout);
        let keys: [&[u8]; 3] = [b"b", b"a", b"b"];
        let versions = cache.snapshot_bulk(&keys).unwrap();
        let items: [(&[u8], &[u8], _); 3] =
            [(b"b", b"first", versions[0]), (b"a", b"1", versions[1]), (b"b", b"2", versions[2])];
        let read = |cache: &mut VersionedCache<'_>| {
            let found = cache.get_bulk(&keys).unwrap();
            let values = found.lookups.into_iter().map(|one| one.value().unwrap_or(b"-".into()));
            (String::from_utf8(values.flatten().collect()).unwrap(), found.fallback)
        };
        assert!(cache.set_bulk_if_versions(&items).unwrap());
        if layout == Layout::V4 {
            assert_eq!(read(&mut cache), ("212".into(), Some(MissReason::Absent)));
            continue;
        }
        assert_eq!(read(&mut cache), ("212".into(), None));

        cache.invalidate(b"a").unwrap();
        assert_eq!(read(&mut cache), ("2-2".into(), Some(MissReason::Stale)));
        assert!(!cache.set_bulk_if_versions(&items).unwrap());
        assert_eq!(read(&mut cache), ("2-2".into(), Some(MissReason::Absent)));
    }
}

fn values_expire_and_versions_do_not(place: &Place) {
    let mut store = place.open();
    let brief = Some(Duration::from_millis(1));
    let mut cache = VersionedCache::new(&mut *store, "n", Layout::V3).with_ttl(brief);
    let stamp = cache.set_if_version(b"k", b"v", Version::Missing).unwrap().unwrap();
    std::thread::sleep(Duration::from_millis(20));
    assert_eq!(cache.get(b"k").unwrap(), Lookup::Miss(MissReason::Absent));
    assert_eq!(cache.snapshot(b"k").unwrap(), Version::At(stamp));
    let mut cache = cache.with_ttl(Some(Duration::MAX));
    cache.set_if_version(b"k", b"v", Version::At(stamp)).unwrap();
    assert_eq!(place.keys(), ["n/k"]);
}

fn maps_follow_a_model(place: &Place) {
    let (mut store, mut random) = (place.open(), fastrand::Rng::with_seed(1));
    let words: [&[u8]; 3] = [b"", b"a", b"\0\xff"];
    let mut models = words.map(|_| std::collections::HashMap::<&[u8], &[u8]>::new());
    for _ in 0..400 {
        let which = random.usize(..3);
        let (mut map, model) = (Map::new(&mut *store, words[which]), &mut models[which]);
        let [key, old, new] = [(); 3].map(|()| words[random.usize(..3)]);
        let before = model.get(key).copied();
        assert_eq!(map.get(key).unwrap().as_deref(), before);
        let is_stored = match random.u8(..12) {
            0 => {
                assert_eq!(map.clear().unwrap(), model.drain().count() as u64);
                false
            }
            1..3 => {
                assert_eq!(map.delete(key).unwrap(), model.remove(key).is_some());
                false
            }
            3..6 => {
                assert_eq!(map.put_if_absent(key, new).unwrap(), before.is_none());
                before.is_none()
            }
            6..10 => {
                assert_eq!(map.compare_and_swap(key, old, new).unwrap(), before == Some(old));
                before == Some(old)
            }
            _ => map.put(key, new).map(|()| true).unwrap(),
        };
        if is_stored {
            model.insert(key, new);
        }
    }
}

fn racing_swaps_lose_no_update(place: &Place) {
    let add_twenty = || {
        let mut store = place.open();
        let mut map = Map::new(&mut *store, "counters");
        map.put_if_absent(b"n", &[0]).unwrap();
        for _ in 0..20 {
            while let Some(old) = map.get(b"n").unwrap()
                && !map.compare_and_swap(b"n", &old, &[old[0] + 1]).unwrap()
            {}
            VersionedCache::new(&mut *place.open(), "n", Layout::V1).invalidate(b"k").unwrap();
        }
    };
    std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(add_twenty)));
    let mut store = place.open();
    assert_eq!(Map::new(&mut *store, "counters").get(b"n").unwrap(), Some(vec![80]));
    let version = VersionedCache::new(&mut *store, "n", Layout::V1).snapshot(b"k").unwrap();
    assert_eq!(version, Version::At(Stamp::Generation(80)));
}

#[test]
#[ignore = "needs redis-server"]
fn redis_holds_cascaches_own_keys_and_frames_and_heals_them() {
    let server = Server::start();
    let mut store = RedisStore::connect(&server.url()).unwrap();
    let mut cache = VersionedCache::new(&mut store, "ns", Layout::V1);
    let stamp = cache.invalidate(b"k").unwrap();
    cache.set_if_version(b"k", b"v", Version::At(stamp)).unwrap();
    let frame = casc::encode_single(Stamp::Generation(1), b"v").unwrap();
    assert_eq!(server.run::<Vec<u8>>("GET cas:v1:val:s:2:ns:k"), frame);
    assert!((590..=600).contains(&server.run::<i64>("TTL cas:v1:val:s:2:ns:k")));

    server.run::<()>("SCRIPT FLUSH");
    assert_eq!(server.run::<u64>("INCR cas:v1:gen:s:2:ns:k"), 2);
    assert_eq!(cache.get(b"k").unwrap(), Lookup::Miss(MissReason::Stale));
    assert!(!server.run::<bool>("EXISTS cas:v1:val:s:2:ns:k"));
    server.run::<()>("SET cas:v1:val:s:2:ns:k junk");
    assert_eq!(cache.get(b"k").unwrap(), Lookup::Miss(MissReason::Corrupt));
    server.run::<()>("SET cas:v1:gen:s:2:ns:k junk");
    assert!(cache.invalidate(b"k").unwrap_err().to_string().contains("not a number"));
}

#[test]
#[ignore = "needs redis-server"]
fn a_connection_follows_a_slot_that_moves() {
    let cluster = Cluster::start();
    let mut store = RedisStore::connect(&cluster.url()).unwrap();
    let key = b"cachescope:map:m";
    let slot: u16 = cluster.nodes[0].call(&[b"CLUSTER", b"KEYSLOT", key]);
    let from = cluster.owner(key);
    let to = cluster.nodes.iter().find(|node| node.port != from.port).unwrap();
    let [from_id, to_id] = [from, to].map(|node| node.run::<String>("CLUSTER MYID"));
    to.run::<()>(&format!("CLUSTER SETSLOT {slot} IMPORTING {from_id}"));
    from.run::<()>(&format!("CLUSTER SETSLOT {slot} MIGRATING {to_id}"));
    Map::new(&mut store, "m").put(b"k", b"asked").unwrap();
    for node in [to, from] {
        node.run::<()>(&format!("CLUSTER SETSLOT {slot} NODE {to_id}"));
    }
    assert!(Map::new(&mut store, "m").compare_and_swap(b"k", b"asked", b"moved").unwrap());
    assert_eq!(to.run::<String>("HGET cachescope:map:m k"), "moved");
}
