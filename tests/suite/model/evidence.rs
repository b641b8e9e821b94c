//! A service's history as files: whole, and with each way of being partial.

use std::path::Path;

use super::Choices;
use super::service::{Bytes, END, Redis, START, Step, VersionsIn, World};
use crate::support::packets::{Connection, Segment, file_of, raw_packets};
use crate::support::recording::{bulk_string, command, words};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Dump,
    CutDump,
    PrefixedDump,
    OneShard,
    AllShards,
    VersionsElsewhere,
    NamedVersions,
    OlderVersions,
    Log,
    CutLog,
    HoledLog,
    LateLog,
    Monitor,
    Capture,
    CutCapture,
    HoledCapture,
    LateCapture,
    TwoServers,
}

use Form::*;

pub const SNAPSHOTS: [Form; 8] = [
    Dump,
    CutDump,
    PrefixedDump,
    OneShard,
    AllShards,
    VersionsElsewhere,
    NamedVersions,
    OlderVersions,
];
pub const LOGS: [Form; 5] = [Log, CutLog, HoledLog, LateLog, Monitor];
pub const CAPTURES: [Form; 5] = [Capture, CutCapture, HoledCapture, LateCapture, TwoServers];

pub const PREFIX: &str = "app:";

impl Form {
    /// The form that this one is made from.
    pub fn whole(self) -> Option<Self> {
        match self {
            CutDump | VersionsElsewhere => Some(Dump),
            OneShard => Some(AllShards),
            OlderVersions => Some(NamedVersions),
            CutLog | HoledLog | LateLog | Monitor => Some(Log),
            CutCapture | HoledCapture | LateCapture | TwoServers => Some(Capture),
            _ => None,
        }
    }

    /// With `--versions` the user says where the versions are, which must then be true.
    pub fn names_the_versions(self) -> bool {
        matches!(self, NamedVersions | OlderVersions)
    }

    pub fn may_lack_writes(self) -> bool {
        matches!(self, CutLog | HoledLog | CutCapture | HoledCapture)
    }

    pub fn shows_every_key(self) -> bool {
        matches!(self, Dump | PrefixedDump | AllShards | NamedVersions | Log)
    }

    /// Writes its files into `directory`. Returns the inputs, and the options that go with them.
    pub fn write(
        self,
        world: &World,
        choices: &mut Choices<'_>,
        directory: &Path,
    ) -> [Vec<String>; 2] {
        let file = |name: &str, bytes: &[u8]| {
            let path = directory.join(name);
            std::fs::write(&path, bytes).unwrap();
            path.to_str().unwrap().to_owned()
        };
        let part = |redis: &Redis, is_version: bool| {
            let mut part = redis.clone();
            part.0.retain(|_, value| value.is_version() == is_version);
            part
        };
        let (redis, late) = (&world.redis, choices.below(world.steps.len().max(1)));
        let bytes = match self {
            OneShard | AllShards => {
                let [one, other] = shards(redis, choices).map(|shard| dump(&shard, "", END));
                return match self {
                    OneShard => [vec![file("shard.rdb", &one)], Vec::new()],
                    _ => [
                        vec![file("one.rdb", &one), file("other.rdb", &other)],
                        vec!["--shards".into()],
                    ],
                };
            }
            NamedVersions | OlderVersions => {
                let (then, time) =
                    if self == OlderVersions { (&world.earlier, START + 1) } else { (redis, END) };
                let versions = file("versions.rdb", &dump(&part(then, true), "", time));
                let values = file("values.rdb", &dump(&part(redis, false), "", END));
                return [vec![values], vec!["--versions".into(), versions]];
            }
            Dump | CutDump => dump(redis, "", END),
            PrefixedDump => dump(redis, PREFIX, END),
            VersionsElsewhere => dump(&part(redis, false), "", END),
            Log => log(&world.steps).concat(),
            CutLog | HoledLog => {
                let mut commands = log(&world.steps);
                let hurt = 1 + choices.below(commands.len());
                commands.push(words("SET other value"));
                match self {
                    CutLog => {
                        commands.truncate(hurt + 1);
                        commands[hurt].truncate(7);
                    }
                    _ => commands[hurt].fill(0),
                }
                commands.concat()
            }
            LateLog => {
                let increment = log(&world.steps[late..]).concat();
                return [vec![file("appendonly.aof.2.incr.aof", &increment)], Vec::new()];
            }
            Monitor => monitor(&world.steps[late..]),
            _ => capture(self, world, late),
        };
        let length =
            if self == CutDump { 9 + choices.below(bytes.len() - 18) } else { bytes.len() };
        [vec![file(&format!("{self:?}"), &bytes[..length])], Vec::new()]
    }
}

/// Two shards of any weights. A hash tag keeps keys together.
pub fn shards(redis: &Redis, choices: &mut Choices<'_>) -> [Redis; 2] {
    let (weight, mut homes) = (1 + choices.below(9), std::collections::BTreeMap::new());
    let mut shards = [(); 2].map(|()| Redis::default());
    for (name, value) in &redis.0 {
        let tag = name.split(['{', '}']).nth(1).unwrap_or(name);
        let home = *homes.entry(tag).or_insert_with(|| usize::from(choices.below(10) >= weight));
        shards[home].0.insert(name.clone(), value.clone());
    }
    shards
}

pub fn dump(redis: &Redis, prefix: &str, made_at: u64) -> Bytes {
    let names: Vec<_> = redis.0.keys().map(|name| [prefix, name].concat()).collect();
    let entries = names.iter().zip(redis.0.values()).map(|(name, value)| {
        (name.as_bytes(), &value.bytes[..], value.expires.then_some(START as i64 + 5))
    });
    crate::support::rdb::dump_made_at(made_at, &entries.collect::<Vec<_>>())
}

/// The commands that Redis ran, with reads if it `has_reads`.
fn commands(steps: &[Step], has_reads: bool) -> impl Iterator<Item = Vec<Bytes>> {
    steps.iter().filter_map(move |step| match step {
        Step::Write(words, _) => Some(words.clone()),
        Step::Eviction(name) => Some(vec![b"DEL".into(), name.clone().into()]),
        Step::Read(name, _) => has_reads.then(|| vec![b"GET".into(), name.clone().into()]),
    })
}

fn encoded(words: &[Bytes]) -> Bytes {
    command(&words.iter().map(Vec::as_slice).collect::<Vec<_>>())
}

fn log(steps: &[Step]) -> Vec<Bytes> {
    std::iter::once(words("SELECT 0"))
        .chain(commands(steps, false).map(|words| encoded(&words)))
        .collect()
}

fn monitor(steps: &[Step]) -> Bytes {
    let quote =
        |word: &Bytes| format!(" \"{}\"", word.escape_ascii().to_string().replace("\\'", "'"));
    let line = |words: Vec<Bytes>| {
        format!(
            "{START}.000000 [0 127.0.0.1:4000]{}\n",
            words.iter().map(quote).collect::<String>()
        )
    };
    let lines = std::iter::once(vec![b"PING".into()]).chain(commands(steps, true)).map(line);
    lines.collect::<String>().into()
}

/// `hurt` is the step at which it starts, ends, has its hole, or the other server is flushed.
fn capture(form: Form, world: &World, hurt: usize) -> Bytes {
    let mut connection = Connection::open(40_000, 1000);
    connection.exchange(&words("PING"), b"+PONG\r\n");
    let at = connection.segments.len() + 2 * hurt;
    // A capture that lacks a key's write does not know when it expires, until a read shows that.
    let lacks_expiries = matches!(form, LateCapture | HoledCapture);
    let expired = world.redis.0.iter().filter(|(_, value)| value.expires && lacks_expiries);
    let expired = expired.filter(|(_, value)| {
        !value.is_version() || world.namespaces[value.namespace].versions_in == VersionsIn::Redis
    });
    let expired: Vec<_> = expired.map(|(name, _)| Step::Read(name.clone(), None)).collect();
    for step in world.steps.iter().chain(&expired) {
        let get = |name: &str| command(&[b"GET", name.as_bytes()]);
        match step {
            Step::Write(words, reply) => connection.exchange(&encoded(words), reply),
            Step::Read(name, Some(value)) => connection.exchange(&get(name), &bulk_string(value)),
            Step::Read(name, None) | Step::Eviction(name) => {
                connection.exchange(&get(name), b"$-1\r\n")
            }
        };
    }
    connection.exchange(&words("PING"), b"+PONG\r\n");
    let mut packets: Vec<_> = raw_packets(&connection.close()).collect();
    match form {
        CutCapture => packets.truncate(at + 1),
        HoledCapture => _ = packets.drain(at..at + 2),
        LateCapture => _ = packets.drain(..at),
        TwoServers => _ = packets.splice(at..at, other_server("FLUSHALL")),
        _ => {}
    }
    let mut file = file_of(101, packets, 65_535);
    file.truncate(file.len() - if form == CutCapture { 5 } else { 0 });
    file
}

/// A command to a server at another address.
pub fn other_server(command: &str) -> Vec<Bytes> {
    let segments = Connection::open(40_001, 5000).exchange(&words(command), b"+OK\r\n").close();
    let readdress = |(mut packet, segment): (Bytes, &Segment)| {
        let last_byte_of_server = if segment.is_from_client { 19 } else { 15 };
        packet[last_byte_of_server] = 3;
        packet
    };
    raw_packets(&segments).zip(&segments).map(readdress).collect()
}
