//! Reading on after damage in a dump, and `repair --salvage`.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use fastrand::Rng;

use super::loading::with_checksum;
use crate::support::redis::{REDIS, Server, VALKEY};
use crate::support::samples::{frame, keys, noise};
use crate::support::{cachescope, case, file_with};

/// A key as a dump has it, with its expiry.
type Encoded = Vec<u8>;

fn string(bytes: &[u8]) -> Vec<u8> {
    match bytes.len() {
        short @ 0..64 => [&[short as u8], bytes].concat(),
        long => [&(0x4000 | long as u16).to_be_bytes(), bytes].concat(),
    }
}

fn encoded(key: &[u8], value: &[u8], expiry: Option<i64>) -> Encoded {
    let expiry = expiry.map_or(Vec::new(), |time| [&[0xfc], &time.to_le_bytes()[..]].concat());
    [expiry, vec![0], string(key), string(value)].concat()
}

/// Returns the dump, and where each key is in it.
fn dump_of(databases: &[(u8, &[Encoded])]) -> (Vec<u8>, Vec<Range<usize>>) {
    let (mut dump, mut places) = (b"REDIS0009".to_vec(), Vec::new());
    for (db, keys) in databases {
        let expiring = keys.iter().filter(|key| key[0] == 0xfc).count();
        dump.extend([0xfe, *db, 0xfb]);
        dump.extend(
            [keys.len(), expiring].map(|count| (0x4000 | count as u16).to_be_bytes()).concat(),
        );
        for key in *keys {
            places.push(dump.len()..dump.len() + key.len());
            dump.extend(key);
        }
    }
    (with_checksum([dump, vec![0xff; 9]].concat()), places)
}

/// Sessions, hashes, binary values and cascache's entries with fences.
fn mixed_keys(count: usize, rng: &mut Rng) -> Vec<Encoded> {
    let key = |number: usize| {
        let expiry = Some(2_000_000_000_000 + rng.i64(..).rem_euclid(1 << 30));
        let length = rng.usize(1..200);
        match rng.u8(..4) {
            0 => encoded(format!("session:{number}").as_bytes(), &noise(rng, length), expiry),
            1 => encoded(format!("plain:{number}").as_bytes(), b"\0\x04name\x01x", None),
            2 => {
                let fields = [&b"empty"[..], b"", b"colour", b"red"].map(string).concat();
                [vec![4], string(format!("hash:{number}").as_bytes()), vec![2], fields].concat()
            }
            _ => {
                let frame = [&b"CASC\x03\x01"[..], &[7; 16], b"\0\0\0\x08{\"id\":1}"].concat();
                encoded(format!("cas:v3:val:{{tag}}:s:2:ns:{number}").as_bytes(), &frame, expiry)
            }
        }
    };
    (0..count).map(key).collect()
}

fn keys_in(salvaged: &[u8], known: &[Encoded]) -> HashMap<Encoded, u8> {
    known_keys_in(salvaged, known).expect("no key is made up")
}

/// The keys of a salvaged dump by database. An error shows one that is not among `known`.
fn known_keys_in(salvaged: &[u8], known: &[Encoded]) -> Result<HashMap<Encoded, u8>, String> {
    assert_eq!(with_checksum(salvaged.into()), salvaged);
    let (mut rest, mut db, mut found) = (&salvaged[9..salvaged.len() - 9], 0, HashMap::new());
    let mut known = known.iter();
    while !rest.is_empty() {
        if let [0xfe, number, after @ ..] = rest {
            (db, rest) = (*number, after);
        }
        let key = known.find(|key| rest.starts_with(key));
        let key = key.ok_or_else(|| rest[..rest.len().min(80)].escape_ascii().to_string())?;
        found.insert(key.clone(), db);
        rest = &rest[key.len()..];
    }
    Ok(found)
}

fn salvage(damaged: &[u8]) -> Vec<u8> {
    cachescope("repair --salvage").arg(file_with(damaged).path()).exits(0).stdout
}

#[test]
fn every_command_reads_on_behind_a_hole() {
    let path = case("dumps/mid-damage.rdb");
    let ran = cachescope("validate --json").arg(&path).exits(1);
    assert_eq!(
        (ran.codes(), &ran.summary()["entries"]["hit"]),
        (vec!["rdb.corrupt".into()], &49.into())
    );
    assert_eq!(ran.summary()["complete"], false);
    let piped = cachescope("decode --json").stdin(std::fs::read(&path).unwrap()).run().json();
    assert_eq!(piped.iter().filter(|record| record["key"].is_string()).count(), 49);
    cachescope("explain --key k40").arg(&path).exits(0);
}

#[test]
fn a_dump_that_has_lost_its_header_is_recognised_by_its_keys() {
    let rng = &mut Rng::with_seed(5);
    let (sound, places) = dump_of(&[(0, &mixed_keys(200, rng))]);
    let behind = places.iter().filter(|place| place.start >= 4096).count() as u64;
    for filler in [vec![0; 4096], noise(rng, 4096), Vec::new()] {
        let damaged = [&filler, &sound[4096..]].concat();
        let ran = cachescope("validate --json").stdin(damaged).exits(1);
        assert_eq!(ran.codes()[0], "rdb.corrupt");
        assert!((behind - 1..=behind).contains(&ran.summary()["keys"].as_u64().unwrap()));
    }
    cachescope("validate").stdin(noise(rng, 1 << 20)).exits(2);
}

#[test]
fn random_holes_cost_little_more_than_their_keys() {
    let rounds = std::env::var("CACHESCOPE_TEST_ROUNDS").map_or(40, |text| text.parse().unwrap());
    let (mut whole, mut saved, mut unseen) = (0, 0, 0);
    for seed in 0..rounds {
        let rng = &mut Rng::with_seed(seed);
        let all = mixed_keys(600, rng);
        let (mut dump, places) = dump_of(&[(0, &all)]);
        let mut holes = Vec::new();
        for part in 0..3 {
            let start =
                if seed % 5 == 0 && part == 0 { 0 } else { part * 12_000 + rng.usize(..6000) };
            let hole = start..start + rng.usize(512..=4096);
            let filler = if seed % 2 == 0 { vec![0; hole.len()] } else { noise(rng, hole.len()) };
            dump[hole.clone()].copy_from_slice(&filler);
            holes.push(hole);
        }
        let is_whole = |key: &&Range<usize>| {
            holes.iter().all(|hole| hole.end <= key.start || key.end <= hole.start)
        };
        match known_keys_in(&salvage(&dump), &all) {
            Ok(found) => {
                whole += places.iter().filter(is_whole).count();
                saved += found.len();
            }
            // Garbage can leave a value well-formed, with a length that leads just to a later key.
            Err(_) if seed % 2 == 1 => unseen += 1,
            Err(key) => panic!("zeros have made {key}"),
        }
    }
    println!("saved {saved} of the {whole} keys that no hole touched; {unseen} dumps kept garbage");
    assert!(unseen <= rounds / 100, "{unseen} dumps kept garbage");
    assert!(saved * 100 >= whole * 99, "saved {saved} of {whole}");
}

#[test]
fn garbage_whose_length_leads_just_to_a_later_key_is_no_key() {
    let all = mixed_keys(300, &mut Rng::with_seed(6));
    let (mut dump, places) = dump_of(&[(0, &all)]);
    let garbage =
        encoded(b"ses\x94\x01", &vec![7; places[110].start - places[100].start - 9], None);
    dump[places[100].start..places[110].start].copy_from_slice(&garbage);
    dump[places[200].start..places[210].start].fill(0);
    assert!(keys_in(&salvage(&dump), &all).len() >= 278);
}

#[test]
fn a_dump_that_is_stored_as_a_value_gives_no_keys() {
    let rng = &mut Rng::with_seed(1);
    let inner: Vec<_> =
        (0..300).map(|n| encoded(format!("inner:{n}").as_bytes(), b"value", None)).collect();
    let mut all = mixed_keys(40, rng);
    all.insert(20, encoded(b"backup", &dump_of(&[(0, &inner)]).0, None));
    let (mut dump, places) = dump_of(&[(0, &all)]);
    dump[places[19].start + 5..][..1024].fill(0);
    assert!(keys_in(&salvage(&dump), &all).len() >= 38);
}

#[test]
fn keys_behind_a_hole_go_to_their_database_or_nowhere() {
    let all = mixed_keys(300, &mut Rng::with_seed(2));
    let (first, second, third) = (&all[..100], &all[100..200], &all[200..]);
    for (numbers, second_db) in [([0, 1, 2], Some(1)), ([0, 3, 9], None)] {
        let (mut dump, places) =
            dump_of(&[(numbers[0], first), (numbers[1], second), (numbers[2], third)]);
        dump[places[95].start..places[105].end].fill(0);
        let found = keys_in(&salvage(&dump), &all);
        assert_eq!(found.get(&all[150]).copied(), second_db);
        assert_eq!((found[&all[50]], found[&all[250]]), (numbers[0], numbers[2]));
    }
}

#[test]
fn an_entry_whose_generation_may_be_lost_is_left_out() {
    let [(invalidated, its_generation), (current, own_generation)] = ["old", "new"].map(keys);
    let mut all = mixed_keys(60, &mut Rng::with_seed(3));
    all.insert(5, encoded(&invalidated, &frame(0, b"old price"), None));
    all.insert(6, encoded(&current, &frame(2, b"price"), None));
    all.insert(7, encoded(&own_generation, b"2", None));
    all.insert(30, encoded(&its_generation, b"1", None));
    let (mut dump, places) = dump_of(&[(0, &all)]);
    assert_eq!(keys_in(&salvage(&dump), &all).len(), all.len());
    dump[places[25].start..places[35].start].fill(0);
    let found = keys_in(&salvage(&dump), &all);
    assert_eq!([5, 6, 7].map(|index| found.contains_key(&all[index])), [false, true, true]);
}

#[test]
fn damage_that_cannot_be_placed_gets_no_new_checksum() {
    let all = [encoded(b"price", b"100", None), encoded(b"name", b"tea", None)];
    let (mut dump, places) = dump_of(&[(0, &all)]);
    dump[places[0].end - 2..places[0].end].copy_from_slice(b"99");
    let folder = tempfile::TempDir::new().unwrap();
    let out = folder.path().join("saved.rdb");
    let ran = cachescope("repair --salvage --json").stdin(dump).option("-o", &out).exits(1);
    assert_eq!((ran.codes(), out.exists()), (vec!["rdb.checksum".into()], false));
}

/// Keys of every type, small and large enough for each encoding.
fn fill_with_every_type(server: &Server, suffix: &str) {
    let long = "abcdefghij".repeat(9);
    for command in [
        format!("SET text{suffix} {long} PX 9000000000"),
        format!("SET number{suffix} 123456"),
        format!("RPUSH list{suffix} a 1 -300 70000 {long}"),
        format!("SADD numbers{suffix} 1 2 3 500"),
        format!("SADD set{suffix} aa ab ac {long}"),
        format!("HSET small{suffix} aa 1 ab 2 ac x"),
        format!("HSET hash{suffix} aa 1 ab 2 ac {long}"),
        format!("ZADD ranks{suffix} 1 aa 2 ab 3 ac"),
        format!("ZADD scores{suffix} 1 aa 1.5 ab inf {long}"),
        format!("XADD stream{suffix} 1-1 f v"),
        format!("XADD stream{suffix} 2-1 g w"),
        format!("XGROUP CREATE stream{suffix} group 0"),
        format!("XREADGROUP GROUP group reader STREAMS stream{suffix} >"),
    ] {
        server.run::<redis::Value>(&command);
    }
}

/// Each key of two databases, with its value and its expiry.
fn contents(server: &Server) -> BTreeMap<(u8, String), (String, i64)> {
    let (mut connection, mut all) = (server.connect(), BTreeMap::new());
    for db in [0, 1] {
        redis::cmd("SELECT").arg(db).exec(&mut connection).unwrap();
        for key in redis::cmd("KEYS").arg("*").query::<Vec<String>>(&mut connection).unwrap() {
            let digest = redis::cmd("DEBUG")
                .arg("DIGEST-VALUE")
                .arg(&key)
                .query::<Vec<String>>(&mut connection);
            let expiry = redis::cmd("PEXPIRETIME").arg(&key).query(&mut connection).unwrap();
            all.insert((db, key), (digest.unwrap().concat(), expiry));
        }
    }
    all
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn real_servers_load_a_salvaged_dump_with_keys_of_every_type() {
    let options = ["--enable-debug-command", "yes"];
    let original = Server::with(&options);
    for db in 0..2 {
        (0..100).for_each(|number| fill_with_every_type(&original, &format!(":{db}:{number}")));
        original.run::<()>("SWAPDB 0 1");
    }
    original.run::<()>("SAVE");
    let (before, mut dump) =
        (contents(&original), std::fs::read(original.directory().join("dump.rdb")).unwrap());
    dump[..4096].fill(0);
    dump[20_480..24_576].fill(0);
    let garbled = dump.len() - 20_000;
    dump[garbled..][..2048].copy_from_slice(&noise(&mut Rng::with_seed(4), 2048));
    let salvaged = salvage(&dump);
    for program in [REDIS, VALKEY] {
        let server = Server::of(program, &options);
        std::fs::write(server.directory().join("dump.rdb"), &salvaged).unwrap();
        server.run::<()>("DEBUG RELOAD NOSAVE");
        let after = contents(&server);
        assert!(after.len() * 100 > before.len() * 88, "{} of {}", after.len(), before.len());
        for (key, held) in &after {
            let was = before.get(key).unwrap_or_else(|| panic!("{key:?} is made up"));
            // The two servers take their digests in different ways.
            assert!(was.1 == held.1 && (program == VALKEY || was.0 == held.0), "{key:?}");
        }
    }
}
