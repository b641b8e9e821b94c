//! The keys, frames and traffic of a made-up service on cascache v2 or v3.

use crate::support::cascache::Service;
use crate::support::packets::{Connection, file_of};
use crate::support::recording::{bulk_string, command};
use crate::support::redis::Server;
use crate::support::samples::dump;

/// A [`Service`] whose keys are bytes, as commands and dumps take them.
#[derive(Clone, Copy)]
pub struct Namespace(Service);

pub const V2: Namespace = Namespace(Service { release: 2, namespace: "shop" });
pub const V3: Namespace = Namespace(Service { release: 3, namespace: "shop" });

impl Namespace {
    pub fn of_v3(namespace: &'static str) -> Self {
        Self(Service { release: 3, namespace })
    }

    pub fn value_key(self, key: &str) -> Vec<u8> {
        self.0.value_key(key).into()
    }

    pub fn version_key(self, key: &str) -> Vec<u8> {
        self.0.version_key(key).into()
    }

    pub fn version(self, number: u8) -> Vec<u8> {
        self.0.stored_version(number)
    }

    pub fn single(self, number: u8, payload: impl AsRef<[u8]>) -> Vec<u8> {
        self.0.frame(number, payload.as_ref())
    }

    /// The key and the frame of a bulk, whose members each have a version's number.
    pub fn bulk(self, members: &[(&str, u8)], payload: &str) -> (Vec<u8>, Vec<u8>) {
        let mut members = members.to_vec();
        members.sort();
        let (key, frame) = self.0.bulk_holding(&members, Some(payload));
        (key.into(), frame)
    }
}

/// A capture with a packet each millisecond. Clients from 100 on are on a second host.
#[derive(Default)]
pub struct Traffic {
    connections: std::collections::BTreeMap<u16, Connection>,
    packets: Vec<Vec<u8>>,
}

pub fn answer(value: Option<&[u8]>) -> Vec<u8> {
    value.map_or(b"$-1\r\n".into(), bulk_string)
}

impl Traffic {
    pub fn exchange(&mut self, client: u16, words: &[&[u8]], reply: &[u8]) -> &mut Self {
        let open = || Connection::open(40_000 + client, 1);
        let connection = self.connections.entry(client).or_insert_with(open);
        for segment in connection.exchange(&command(words), reply).segments.drain(..) {
            for mut packet in segment.packets(0, 65_000) {
                let client_address_end = if segment.is_from_client { 15 } else { 19 };
                packet[client_address_end] = if client < 100 { 1 } else { 9 };
                self.packets.push(packet);
            }
        }
        self
    }

    pub fn get(&mut self, client: u16, key: &[u8], value: Option<&[u8]>) -> &mut Self {
        self.exchange(client, &[b"GET", key], &answer(value))
    }

    pub fn delete(&mut self, client: u16, key: &[u8]) -> &mut Self {
        self.exchange(client, &[b"DEL", key], b":1\r\n")
    }

    /// A read of cascache v3, which finds a value and a version with these numbers.
    pub fn read(&mut self, client: u16, key: &str, found: [Option<u8>; 2]) -> &mut Self {
        let (value, version) =
            (found[0].map(|n| V3.single(n, "{}")), found[1].map(|n| V3.version(n)));
        let reply = [b"*2\r\n".to_vec(), answer(value.as_deref()), answer(version.as_deref())];
        self.exchange(client, &[b"MGET", &V3.value_key(key), &V3.version_key(key)], &reply.concat())
    }

    /// A script of cascache v3 on one key.
    pub fn script(
        &mut self,
        client: u16,
        key: &str,
        arguments: &[&[u8]],
        reply: &[u8],
    ) -> &mut Self {
        let (version_key, value_key) = (V3.version_key(key), V3.value_key(key));
        let start: [&[u8]; 5] = [b"EVALSHA", b"0123", b"2", &version_key, &value_key];
        self.exchange(client, &[&start, arguments].concat(), reply)
    }

    pub fn write(&mut self, client: u16, key: &str, number: u8) -> &mut Self {
        let (version, value) = (V3.version(number), V3.single(number, "{}"));
        self.script(client, key, &[b"0", &version, b"", &value, b"0", b"0"], b":1\r\n")
    }

    pub fn invalidate(&mut self, client: u16, key: &str, number: u8) -> &mut Self {
        self.script(client, key, &[&V3.version(number), b"0"], b":1\r\n")
    }

    pub fn wait(&mut self, millis: usize) -> &mut Self {
        let udp = [0x45, 0, 0, 28, 0, 0, 0, 0, 64, 17, 0, 0, 10, 0, 0, 3, 10, 0, 0, 4];
        self.packets.extend(vec![[&udp[..], &[0, 53, 0, 53, 0, 8, 0, 0]].concat(); millis]);
        self
    }

    pub fn capture(&self) -> Vec<u8> {
        file_of(101, self.packets.clone(), 65_535)
    }
}

/// The keys of a dump that is made at second 1000. An expiry is in seconds too.
#[derive(Default)]
pub struct Keys(Vec<(Vec<u8>, Vec<u8>, Option<i64>)>);

impl Keys {
    pub fn add(&mut self, (key, value): (Vec<u8>, Vec<u8>), expiry: Option<i64>) -> &mut Self {
        self.0.push((key, value, expiry));
        self
    }

    pub fn value(
        &mut self,
        namespace: Namespace,
        key: &str,
        payload: &str,
        expiry: Option<i64>,
    ) -> &mut Self {
        self.add((namespace.value_key(key), namespace.single(1, payload)), expiry)
    }

    pub fn version(
        &mut self,
        namespace: Namespace,
        key: &str,
        number: u8,
        expiry: Option<i64>,
    ) -> &mut Self {
        self.add((namespace.version_key(key), namespace.version(number)), expiry)
    }

    /// Current entries of cascache v3 under the keys 0, 1 and so on, each with its payload and expiry.
    pub fn of(entries: impl IntoIterator<Item = (String, Option<i64>)>) -> Self {
        let mut keys = Self::default();
        for (number, (payload, expiry)) in entries.into_iter().enumerate() {
            let key = number.to_string();
            keys.value(V3, &key, &payload, expiry).version(V3, &key, 1, None);
        }
        keys
    }

    pub fn dump(&self) -> Vec<u8> {
        dump(&Vec::from_iter(
            self.0.iter().map(|(key, value, expiry)| (&key[..], &value[..], *expiry)),
        ))
    }

    /// Gives them to a server, with the time that each has left.
    pub fn load(&self, server: &Server) {
        let mut commands = redis::pipe();
        for (key, value, expiry) in &self.0 {
            match expiry {
                Some(second) => commands.set_ex(key, value, (second - 1000) as u64),
                None => commands.set(key, value),
            };
        }
        commands.exec(&mut server.connect()).unwrap();
    }
}
