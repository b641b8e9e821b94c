//! A plain model of a service that uses cascache, and of what it would be served.

use std::collections::{BTreeMap, BTreeSet};

use super::Choices;
use crate::support::cascache::Service;

pub type Bytes = Vec<u8>;

/// The service starts at this second. Whatever expires does so between that and its end.
pub const START: u64 = 1_700_000_000;
pub const END: u64 = START + 10;
const EXPIRY_MILLIS: &[u8] = b"1700000005000";

pub const KEYS: [&str; 6] = ["a", "b", "c", "d", "e", "f"];
/// No key is invalidated this often, so a version from here on is never a frame's.
const STRAY_VERSION: u8 = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VersionsIn {
    Redis,
    Memory,
}

#[derive(Clone, Copy)]
pub struct Namespace {
    pub service: Service,
    pub versions_in: VersionsIn,
}

/// A key in a frame.
#[derive(Clone, Debug)]
struct Member {
    key: &'static str,
    version: u8,
    /// How often the key had been invalidated when its value was loaded.
    age: u32,
}

#[derive(Clone, Debug)]
enum Meaning {
    Frame(Vec<Member>),
    Garbage,
    Version(u8),
}

#[derive(Clone, Debug)]
pub struct Value {
    pub bytes: Bytes,
    pub expires: bool,
    pub namespace: usize,
    meaning: Meaning,
}

impl Value {
    pub fn is_version(&self) -> bool {
        matches!(self.meaning, Meaning::Version(_))
    }
}

/// Something that happened in Redis.
pub enum Step {
    /// A command that changed something, and its reply.
    Write(Vec<Bytes>, Bytes),
    Read(String, Option<Bytes>),
    /// A log has a deletion for it. In traffic it shows only when the key is next read.
    Eviction(String),
}

#[derive(Clone, Default)]
pub struct Redis(pub BTreeMap<String, Value>);

pub struct World {
    pub namespaces: Vec<Namespace>,
    pub redis: Redis,
    /// As it was halfway through.
    pub earlier: Redis,
    pub steps: Vec<Step>,
    memory: BTreeMap<(usize, &'static str), u8>,
    invalidations: BTreeMap<(usize, &'static str), u32>,
    last_fence: u8,
}

impl World {
    /// Without `may_use_memory`, every namespace keeps its versions in Redis.
    pub fn run(choices: &mut Choices<'_>, may_use_memory: bool) -> Self {
        let namespace = |namespace| Namespace {
            service: Service { release: 1 + choices.below(4) as u8, namespace },
            versions_in: match may_use_memory && choices.one_in(4) {
                true => VersionsIn::Memory,
                false => VersionsIn::Redis,
            },
        };
        let namespaces = ["user", "order", "x"].map(namespace).into();
        let (redis, earlier, steps, memory, invalidations, last_fence) = Default::default();
        let mut world =
            Self { namespaces, redis, earlier, steps, memory, invalidations, last_fence };
        let length = 10 + choices.below(50);
        for step in 0..length {
            if step == length / 2 {
                world.earlier = world.redis.clone();
            }
            world.act(choices);
        }
        world
    }

    fn act(&mut self, choices: &mut Choices<'_>) {
        let (namespace, first) = (choices.below(3), choices.below(KEYS.len()));
        let Namespace { service, versions_in } = self.namespaces[namespace];
        let key = KEYS[first];
        match choices.below(32) {
            0..12 => {
                let member = self.load(namespace, key, choices);
                self.set_single(namespace, member, choices);
            }
            12..17 if service.release < 4 => {
                let mut keys = [key, KEYS[(first + 1 + choices.below(2)) % KEYS.len()]];
                keys.sort_unstable();
                let members: Vec<_> =
                    keys.iter().map(|key| self.load(namespace, key, choices)).collect();
                let items: Vec<_> =
                    members.iter().map(|member| (member.key, member.version)).collect();
                let (name, frame) = service.bulk(&items);
                self.set(namespace, name, frame, Meaning::Frame(members.clone()), choices);
                for member in members.into_iter().take(choices.below(3)) {
                    self.set_single(namespace, member, choices);
                }
            }
            12..22 => self.invalidate(namespace, key, choices),
            // A slow writer, whose value lands after an invalidation.
            22..25 => {
                let member = self.load(namespace, key, choices);
                self.invalidate(namespace, key, choices);
                self.set_single(namespace, member, choices);
            }
            25 => self.evict(service.value_key(key)),
            26..29 if versions_in == VersionsIn::Redis => self.evict(service.version_key(key)),
            // Somebody invalidates by hand, where the service never looks.
            26..29 => self.set_version(namespace, key, STRAY_VERSION, choices),
            29 => {
                let cut = service.frame(1, b"payload")[..12].into();
                self.set(namespace, service.value_key(key), cut, Meaning::Garbage, choices);
            }
            30 if choices.one_in(3) => {
                self.redis.0.clear();
                self.steps.push(Step::Write(vec![b"FLUSHALL".into()], b"+OK\r\n".into()));
            }
            _ => self.read(service.value_key(key)),
        }
    }

    /// Takes the snapshot that a write needs.
    fn load(&mut self, namespace: usize, key: &'static str, choices: &mut Choices<'_>) -> Member {
        let Namespace { service, versions_in } = self.namespaces[namespace];
        if versions_in == VersionsIn::Redis {
            self.read(service.version_key(key));
        }
        let version = match self.version_in(&self.redis, namespace, key) {
            Some(version) => version,
            None if service.release <= 2 => 0,
            None => self.advance(namespace, key, choices),
        };
        Member {
            key,
            version,
            age: self.invalidations.get(&(namespace, key)).copied().unwrap_or(0),
        }
    }

    fn advance(&mut self, namespace: usize, key: &'static str, choices: &mut Choices<'_>) -> u8 {
        let Namespace { service, versions_in } = self.namespaces[namespace];
        let has_generations = service.release <= 2;
        self.last_fence += u8::from(!has_generations);
        let next = match has_generations {
            true => self.version_in(&self.redis, namespace, key).unwrap_or(0) + 1,
            false => self.last_fence,
        };
        if versions_in == VersionsIn::Memory {
            self.memory.insert((namespace, key), next);
        } else if has_generations {
            let name = service.version_key(key);
            let expires = self.redis.0.get(&name).is_some_and(|old| old.expires);
            let words = vec![b"INCR".into(), name.clone().into()];
            self.steps.push(Step::Write(words, format!(":{next}\r\n").into()));
            let (bytes, meaning) = (service.stored_version(next), Meaning::Version(next));
            self.redis.0.insert(name, Value { bytes, expires, namespace, meaning });
        } else {
            self.set_version(namespace, key, next, choices);
        }
        next
    }

    fn invalidate(&mut self, namespace: usize, key: &'static str, choices: &mut Choices<'_>) {
        self.advance(namespace, key, choices);
        *self.invalidations.entry((namespace, key)).or_default() += 1;
        let name = self.namespaces[namespace].service.value_key(key);
        if self.redis.0.remove(&name).is_some() {
            self.steps.push(Step::Write(vec![b"DEL".into(), name.into()], b":1\r\n".into()));
        }
    }

    fn set_single(&mut self, namespace: usize, member: Member, choices: &mut Choices<'_>) {
        let service = self.namespaces[namespace].service;
        let frame = service.frame(member.version, self.steps.len().to_string().as_bytes());
        self.set(
            namespace,
            service.value_key(member.key),
            frame,
            Meaning::Frame(vec![member]),
            choices,
        );
    }

    fn set_version(&mut self, namespace: usize, key: &str, version: u8, choices: &mut Choices<'_>) {
        let service = self.namespaces[namespace].service;
        let (name, bytes) = (service.version_key(key), service.stored_version(version));
        self.set(namespace, name, bytes, Meaning::Version(version), choices);
    }

    fn set(
        &mut self,
        namespace: usize,
        name: String,
        bytes: Bytes,
        meaning: Meaning,
        choices: &mut Choices<'_>,
    ) {
        let mut words = vec![b"SET".into(), name.clone().into(), bytes.clone()];
        let expires = choices.one_in(12);
        words.extend([b"PXAT".into(), EXPIRY_MILLIS.into()].into_iter().filter(|_| expires));
        self.steps.push(Step::Write(words, b"+OK\r\n".into()));
        self.redis.0.insert(name, Value { bytes, expires, namespace, meaning });
    }

    fn read(&mut self, name: String) {
        let value = self.redis.0.get(&name).map(|value| value.bytes.clone());
        self.steps.push(Step::Read(name, value));
    }

    fn evict(&mut self, name: String) {
        if self.redis.0.remove(&name).is_some() {
            self.steps.push(Step::Eviction(name));
        }
    }

    fn version_in(&self, redis: &Redis, namespace: usize, key: &'static str) -> Option<u8> {
        let Namespace { service, versions_in } = self.namespaces[namespace];
        match (versions_in, redis.0.get(&service.version_key(key))) {
            (VersionsIn::Memory, _) => self.memory.get(&(namespace, key)).copied(),
            (_, Some(Value { meaning: Meaning::Version(version), .. })) => Some(*version),
            _ => None,
        }
    }

    /// What Redis holds at the end, once it has dropped what has expired.
    pub fn live(&self) -> Redis {
        let mut live = self.redis.clone();
        live.0.retain(|_, value| !value.expires);
        live
    }

    /// What the library makes of an entry. `None` if there is none.
    pub fn verdict(&self, live: &Redis, name: &str) -> Option<&'static str> {
        let Value { namespace, meaning, .. } = live.0.get(name)?;
        let Meaning::Frame(members) = meaning else { return Some("corrupt") };
        let has_generations = self.namespaces[*namespace].service.release <= 2;
        let fault = members.iter().find_map(|member| {
            match self.version_in(live, *namespace, member.key).or(has_generations.then_some(0)) {
                None => Some("version_missing"),
                Some(version) => (version != member.version).then_some("stale"),
            }
        });
        Some(fault.unwrap_or("hit"))
    }

    /// Whether an entry was written under a lower version than the current one.
    pub fn is_behind(&self, live: &Redis, name: &str) -> bool {
        let Some(Value { namespace, meaning: Meaning::Frame(members), .. }) = live.0.get(name)
        else {
            return false;
        };
        let current = |member: &Member| self.version_in(live, *namespace, member.key);
        members.iter().any(|member| Some(member.version) < current(member))
    }

    /// For each entry that a read of the key may be served from, whether its value had been
    /// invalidated. A single answers alone.
    pub fn served(&self, live: &Redis, namespace: usize, key: &'static str) -> BTreeSet<bool> {
        let single = self.namespaces[namespace].service.value_key(key);
        let has_single = live.0.contains_key(&single);
        let invalidations = self.invalidations.get(&(namespace, key)).copied().unwrap_or(0);
        let holders = live.0.iter().filter(|(name, value)| {
            value.namespace == namespace && (!has_single || **name == single)
        });
        let served = holders.filter_map(|(name, value)| {
            let Meaning::Frame(members) = &value.meaning else { return None };
            let member = members.iter().find(|member| member.key == key)?;
            (self.verdict(live, name) == Some("hit")).then_some(member.age < invalidations)
        });
        served.collect()
    }
}
