//! Makes the inputs. They are the same on every machine, and are kept for the next run.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use cachescope::codec::cacheprog::Request;
use cachescope::codec::casc::{self, Item, Stamp, WireVersion};
use cachescope::codec::loom::{self, Body, Message};
use fastrand::Rng;
use sha2::{Digest, Sha256};

use crate::rdb::dump_made_at;
use crate::redis::Server;
use crate::timing::job;

/// Of every JSON payload, so that the number of records follows from a size.
const PAYLOAD: usize = 100;
pub const FRAME: u64 = 18 + PAYLOAD as u64;
pub const MESSAGE: u64 = 16 + 5 + 13 + PAYLOAD as u64;

pub fn directory() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers")
}

/// The file appears under its name only when it is whole.
pub fn made(name: &str, make: impl FnOnce(&Path)) -> PathBuf {
    let (path, unfinished) = (directory().join(name), directory().join("unfinished"));
    if !path.exists() {
        eprintln!("making {}", path.display());
        fs::create_dir_all(directory()).unwrap();
        make(&unfinished);
        fs::rename(unfinished, &path).unwrap();
    }
    path
}

pub fn written(name: &str, pieces: impl Iterator<Item = Vec<u8>>) -> PathBuf {
    made(name, |path| {
        let mut out = BufWriter::with_capacity(1 << 20, File::create(path).unwrap());
        pieces.for_each(|piece| out.write_all(&piece).unwrap());
        out.into_inner().unwrap().sync_all().unwrap();
    })
}

fn payload(index: u64) -> Vec<u8> {
    let mut random = Rng::with_seed(index);
    let (balance, is_active) = (random.u32(..1_000_000), random.bool());
    let mut text = format!(r#"{{"id":{index},"balance":{balance},"active":{is_active},"name":""#);
    text.extend((text.len()..PAYLOAD - 2).map(|_| random.alphanumeric()));
    (text + "\"}").into_bytes()
}

fn random_bytes(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

fn key(index: u64) -> String {
    format!("Suser{index:08}")
}

fn map_put(index: u64) -> Vec<u8> {
    let (key, value) = (key(index), payload(index));
    let body = Body::Split { map: b"users", key: key.as_bytes(), value: &value };
    loom::encode(&Message::new(loom::MAP_PUT, index as i32, body)).unwrap()
}

fn set(key: &str, value: &[u8]) -> Vec<u8> {
    let head = format!("*3\r\n$3\r\nSET\r\n${}\r\n{key}\r\n${}\r\n", key.len(), value.len());
    [head.as_bytes(), value, b"\r\n"].concat()
}

pub fn frames(count: u64) -> PathBuf {
    let frame = |index| casc::encode_single(Stamp::Generation(index), &payload(index)).unwrap();
    written(&format!("{count}.casc"), (0..count).map(frame))
}

/// Each has two members of its own.
pub fn bulks(count: u64) -> PathBuf {
    let bulk = |index: u64| {
        let members = [2 * index, 2 * index + 1].map(|index| (key(index), payload(index)));
        let items = (members.each_ref())
            .map(|(key, payload)| Item::new(key.as_bytes(), Stamp::Generation(1), payload));
        casc::encode_bulk(WireVersion::V1, &items).unwrap()
    };
    written(&format!("{count}.bulks"), (0..count).map(bulk))
}

pub fn messages(count: u64) -> PathBuf {
    written(&format!("{count}.loom"), (0..count).map(map_put))
}

/// The writes of [`messages`], as Redis commands.
pub fn message_commands(count: u64) -> PathBuf {
    let command = |index| set(&format!("users:{}", key(index)), &payload(index));
    written(&format!("{count}.resp"), (0..count).map(command))
}

/// A log of cascache v1 writing new singles.
pub fn frame_log(count: u64) -> PathBuf {
    let command = |index| {
        let frame = casc::encode_single(Stamp::Generation(0), &payload(index)).unwrap();
        set(&format!("cas:v1:val:s:5:users:{index}"), &frame)
    };
    written(&format!("{count}.aof"), (0..count).map(command))
}

pub fn puts(count: u64, size: usize) -> PathBuf {
    let put = |index: u64| {
        let (body, mut wire) = (random_bytes(index, size), Vec::new());
        let request = Request::put(index as i64, &random_bytes(!index, 32), &body);
        request.write(&mut wire, &body[..]).unwrap();
        wire
    };
    written(&format!("{count}x{size}.requests"), (1..=count).map(put))
}

pub fn noise(mebibytes: u64) -> PathBuf {
    written(&format!("{mebibytes}.random"), (0..mebibytes).map(|seed| random_bytes(seed, 1 << 20)))
}

/// An entry of cascache v3 and its version, each with its Redis key.
pub fn entry(index: u64) -> [(String, Vec<u8>); 2] {
    let name = format!("s:5:users:{index}");
    let tag = const_hex::encode(&Sha256::digest(&name)[..16]);
    let fence = Stamp::Fence(Rng::with_seed(index).u128(1..).to_be_bytes());
    let frame = casc::encode_single(fence, &payload(index)).unwrap();
    let key = |word| format!("cas:v3:{word}:{{{tag}}}:{name}");
    [(key("val"), frame), (key("ver"), fence.to_string().into())]
}

/// Entries of cascache v3 with their fences, saved by a real server.
pub fn dump(count: u64) -> PathBuf {
    let entry = |index| {
        let [value, version] = entry(index).map(|(key, value)| set(&key, &value));
        [version, value].concat()
    };
    let commands = written(&format!("{count}-entries.resp"), (0..count).map(entry));
    made(&format!("{count}.rdb"), |path| {
        let server = Server::start();
        job("redis-cli", "--pipe -u").arg(server.url()).stdin(&commands).output();
        server.run::<()>("SAVE");
        fs::copy(server.directory().join("dump.rdb"), path).unwrap();
    })
}

/// A log that writes one single in each namespace, and flushes the database after each.
pub fn flushed_namespaces(count: u64) -> PathBuf {
    let commands = |index| {
        let frame = casc::encode_single(Stamp::Generation(0), &payload(index)).unwrap();
        let write = set(&format!("cas:v1:val:s:9:{index:09}:key"), &frame);
        [&write[..], b"*1\r\n$7\r\nFLUSHDB\r\n"].concat()
    };
    written(&format!("{count}-flushes.aof"), (0..count).map(commands))
}

/// A directory of snapshots of the same ten entries. Each lacks a version key that others have.
pub fn small_dumps(count: u64) -> PathBuf {
    const ENTRIES: u64 = 10;
    let snapshot = |day: u64| {
        let mut keys: Vec<_> = (0..ENTRIES).flat_map(entry).collect();
        keys.remove((day % ENTRIES * 2 + 1) as usize);
        let keys = keys.iter().map(|(key, value)| (key.as_bytes(), &value[..], None));
        dump_made_at(day, &keys.collect::<Vec<_>>())
    };
    made(&format!("{count}.dumps"), |path| {
        fs::create_dir(path).unwrap();
        (0..count)
            .for_each(|day| fs::write(path.join(format!("{day}.rdb")), snapshot(day)).unwrap());
    })
}

/// What go logs of its hashes for packages that each import the one before, and have this content.
pub fn chained_packages(count: u64, content: &str) -> PathBuf {
    let package = |index: u64| {
        let import = index.checked_sub(1).map(|earlier| format!("import m/p{earlier} {content}\n"));
        let pieces =
            ["go1.27.3".into(), format!("file p.go {content}\n")].into_iter().chain(import);
        let (name, pieces) = (format!("HASH[build m/p{index}]"), pieces.collect::<Vec<String>>());
        let lines: String = pieces.iter().map(|piece| format!("{name}: {piece:?}\n")).collect();
        let sum = const_hex::encode(Sha256::digest(pieces.concat()));
        format!("{name}\n{lines}{name}: {sum}\n").into_bytes()
    };
    written(&format!("{count}-{content}.gocachehash"), (0..count).map(package))
}
