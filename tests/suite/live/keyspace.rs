//! Keyspaces of every cascache release, with the verdict that each entry should get.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use cachescope::codec::casc::{self, Item, Stamp};
use fastrand::Rng;
use sha2::{Digest, Sha256};

use crate::support::redis::Server;
use crate::support::{Ran, samples};

/// One namespace of one release.
#[derive(Clone, Copy)]
pub struct Namespace(pub u8, pub &'static str);

impl Namespace {
    fn key(self, word: &str, name: &str) -> String {
        let Self(release, namespace) = self;
        let identity = format!("s:{}:{namespace}:{name}", namespace.len());
        let tag = match release {
            1 => return format!("cas:v1:{word}:{identity}"),
            4 => {
                let algorithm = crc_fast::CrcAlgorithm::Crc32Iscsi;
                format!("{:08x}", crc_fast::checksum(algorithm, identity.as_bytes()))
            }
            _ => const_hex::encode(&Sha256::digest(&identity)[..16]),
        };
        format!("cas:v{release}:{word}:{{{tag}}}:{identity}")
    }

    pub fn value_key(self, name: &str) -> String {
        self.key("val", name)
    }

    pub fn version_key(self, name: &str) -> String {
        self.key(["gen", "gen", "ver", "fen"][usize::from(self.0) - 1], name)
    }

    /// A different stamp for each `number` above 0.
    pub fn stamp(self, number: u64) -> Stamp {
        match self.0 {
            1 | 2 => Stamp::Generation(number),
            3 => Stamp::Fence(u128::from(number).to_be_bytes()),
            _ => Stamp::FenceV4(u128::from(number).to_be_bytes()),
        }
    }

    pub fn single(self, name: &str, number: u64) -> Pair {
        (self.value_key(name), casc::encode_single(self.stamp(number), b"{}").unwrap())
    }

    pub fn version(self, name: &str, number: u64) -> Pair {
        let stored = match self.stamp(number) {
            Stamp::FenceV4(fence) => fence.into(),
            other => other.to_string().into(),
        };
        (self.version_key(name), stored)
    }

    /// The members must be sorted.
    pub fn bulk(self, members: &[(&str, u64)]) -> Pair {
        let Self(release, namespace) = self;
        let mut hasher = Sha256::new();
        for (name, _) in members {
            hasher.update([&(name.len() as u32).to_be_bytes()[..], name.as_bytes()].concat());
        }
        let digest = const_hex::encode(&hasher.finalize()[..16]);
        let items: Vec<_> = members
            .iter()
            .map(|(name, n)| Item::new(name.as_bytes(), self.stamp(*n), b"{}"))
            .collect();
        let frame = casc::encode_bulk(self.stamp(1).wire_version(), &items).unwrap();
        (format!("cas:v{release}:val:b:{}:{namespace}:{digest}", namespace.len()), frame)
    }
}

pub type Pair = (String, Vec<u8>);

/// An entry that the library would not serve has a key, or a member, that starts with `bad`.
#[derive(Default)]
pub struct Keyspace {
    pub pairs: Vec<Pair>,
    /// The code of the finding that each of them should get.
    pub faults: BTreeMap<String, String>,
    pub hits: u64,
}

impl Keyspace {
    pub fn random(seed: u64) -> Self {
        let (mut rng, mut keyspace) = (Rng::with_seed(seed), Self::default());
        for release in 1..=4 {
            keyspace.fill(Namespace(release, "shop"), &mut rng);
        }
        keyspace.pairs.push(("someone else's".into(), b"CASCADE".into()));
        rng.shuffle(&mut keyspace.pairs);
        keyspace
    }

    fn fill(&mut self, namespace: Namespace, rng: &mut Rng) {
        let has_generations = namespace.0 <= 2;
        let missing = if has_generations { "casc.stale" } else { "casc.version_missing" };
        let mut members = Vec::new();
        for index in 0..80 {
            let number = rng.u64(1..1000);
            let (written, current, fault) = match (index, rng.u8(0..8)) {
                (0..3, _) => (number, None, Some(missing)),
                (_, 0) => (number, Some(number + 1), Some("casc.stale")),
                (_, 1) if has_generations => (0, Some(number), Some("casc.stale")),
                (_, 2) if has_generations => (0, None, None),
                _ => (number, Some(number), None),
            };
            let name = format!("{}{index}", if fault.is_some() { "bad" } else { "good" });
            self.pairs.extend(current.map(|current| namespace.version(&name, current)));
            self.add(namespace.single(&name, written), fault);
            members.push((name, written, fault));
        }
        self.add((namespace.value_key("bad-frame"), b"broken".into()), Some("casc.magic"));
        rng.shuffle(&mut members);
        for group in members.chunks_mut(4).filter(|_| namespace.0 < 4) {
            group.sort();
            let stamps: Vec<_> =
                group.iter().map(|(name, written, _)| (&name[..], *written)).collect();
            self.add(namespace.bulk(&stamps), group.iter().find_map(|member| member.2));
        }
    }

    fn add(&mut self, pair: Pair, fault: Option<&str>) {
        match fault {
            Some(code) => _ = self.faults.insert(pair.0.clone(), code.into()),
            None => self.hits += 1,
        }
        self.pairs.push(pair);
    }

    /// Divides the keys by hash tag, as Clusters and sharding clients do. A shard gets as many parts
    /// as its weight says.
    pub fn split(&self, weights: &[u32]) -> Vec<Vec<Pair>> {
        let owners: Vec<_> =
            weights.iter().enumerate().flat_map(|(shard, &n)| (0..n).map(move |_| shard)).collect();
        let mut shards = vec![Vec::new(); weights.len()];
        for pair in &self.pairs {
            let tag = pair.0.split(['{', '}']).nth(1).unwrap_or(&pair.0);
            shards[owners[usize::from(Sha256::digest(tag)[0]) % owners.len()]].push(pair.clone());
        }
        shards
    }

    #[track_caller]
    pub fn assert_judged_whole(&self, ran: &Ran) {
        assert_eq!(faults_in(ran), self.faults);
        let summary = ran.summary();
        assert_eq!(
            (&summary["entries"]["hit"], &summary["complete"]),
            (&self.hits.into(), &true.into())
        );
    }

    #[track_caller]
    pub fn assert_nothing_false(&self, ran: &Ran) {
        for (key, code) in faults_in(ran) {
            assert_eq!(self.faults.get(&key), Some(&code), "{key}");
        }
    }
}

/// The code of each finding about a key.
pub fn faults_in(ran: &Ran) -> BTreeMap<String, String> {
    let fault = |line: &serde_json::Value| {
        Some((line["storage_key"].as_str()?.into(), line["code"].as_str()?.into()))
    };
    ran.json().iter().filter_map(fault).collect()
}

/// The keys that the report of a repair says are deleted.
pub fn deleted_in(ran: &Ran) -> BTreeSet<String> {
    let deleted = ran.json().into_iter().filter(|line| line["action"] == "deleted");
    deleted.map(|line| line["storage_key"].as_str().unwrap().into()).collect()
}

pub fn dump_of(pairs: &[Pair]) -> Vec<u8> {
    let entries: Vec<_> =
        pairs.iter().map(|(key, value)| (key.as_bytes(), &value[..], None)).collect();
    samples::dump(&entries)
}

pub fn write_dump(directory: &Path, name: &str, pairs: &[Pair]) -> PathBuf {
    let path = directory.join(name);
    std::fs::write(&path, dump_of(pairs)).unwrap();
    path
}

/// Every value that [`load`] writes expires at this Unix millisecond, in the year 2100.
const EXPIRY: u64 = 4_102_444_800_000;

pub fn load<'a>(server: &Server, db: u32, pairs: impl IntoIterator<Item = &'a Pair>) {
    let mut pipeline = redis::pipe();
    pipeline.cmd("SELECT").arg(db);
    for (key, value) in pairs {
        pipeline.cmd("SET").arg(key).arg(value).arg("PXAT").arg(EXPIRY);
    }
    pipeline.exec(&mut server.connect()).unwrap();
}

/// Each string of a database, with whether it still has the expiry that [`load`] gave it.
pub fn contents(server: &Server, db: u32) -> BTreeMap<String, (Vec<u8>, bool)> {
    let mut connection = server.connect();
    redis::cmd("SELECT").arg(db).exec(&mut connection).unwrap();
    let keys: Vec<String> = redis::cmd("KEYS").arg("*").query(&mut connection).unwrap();
    let mut read = |key: String| {
        let mut both = redis::pipe();
        both.cmd("GET").arg(&key).cmd("PEXPIRETIME").arg(&key);
        let (value, expiry): (Vec<u8>, i64) = both.query(&mut connection).unwrap();
        // An expiry that was read as time left is late by as long as the reading took.
        (key, (value, expiry.abs_diff(EXPIRY as i64) < 60_000))
    };
    keys.into_iter().map(&mut read).collect()
}
