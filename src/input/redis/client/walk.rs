//! Lists every key of a server or a Cluster, or says why it cannot.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use hashbrown::HashTable;

use super::error::{ClientError, is_unknown_command};
use super::reply::OwnedReply;
use super::routing::{Client, Primary};
use super::topology::Topology;
use crate::input::redis::{Fingerprint, Fingerprinter};

/// A server lists this many keys in about a millisecond.
const MOST_KEYS_A_PAGE: usize = 1000;
/// The first page is small, since nothing is known yet of how long the keys are.
const KEYS_ON_FIRST_PAGE: usize = 32;
/// Only a proxy that ignores `SELECT` seems to have more.
const MOST_DATABASES: u32 = 1 << 16;
/// A number of keys is only the server's claim, so room is reserved for no more than this.
const MOST_RESERVED_KEYS: u64 = 1 << 22;
/// So many keys may expire during any scan, however few the server has.
const ALWAYS_EXPLAINED_LOSS: u64 = 100;

#[derive(Default)]
pub(crate) struct WalkOptions {
    /// A glob for `SCAN MATCH`.
    pub pattern: Option<Vec<u8>>,
    /// Whether a URL that names no database means all of them, and not the selected one.
    pub every_database: bool,
    pub keys_per_second: Option<u32>,
}

/// Keys of one database. There may be none.
pub(crate) struct Page {
    pub db: u32,
    pub keys: Vec<Vec<u8>>,
}

/// Gives once each key that is there from the start of the walk to its end.
pub(crate) struct Walk {
    options: WalkOptions,
    topology: Topology,
    /// What is left to scan. The cursor belongs to the first.
    parts: VecDeque<(u32, Primary)>,
    cursor: Vec<u8>,
    page_length: usize,
    /// `SCAN` may name a key twice.
    seen: HashTable<Fingerprint>,
    fingerprinter: Fingerprinter,
    expected_keys: Option<u64>,
    /// For a server that would not tell of a flush: how many keys it had at the start.
    size_at_start: Option<u64>,
    started: Instant,
}

impl Walk {
    /// Fails if the server is in no state to be read whole.
    pub fn start(client: &mut Client, options: WalkOptions) -> Result<Self, ClientError> {
        client.prepare_harmless_scan()?;
        if let Some(sign) = client.nodes[0].proxy_sign {
            return Err(ClientError::Proxy { server: client.name().into(), sign });
        }
        let topology = Topology::read(client)?;
        let is_every_database = options.every_database && client.database().is_none();
        let (mut parts, mut expected_keys) = (Vec::new(), Some(0u64));
        for node in topology.holders.iter().map(|holder| holder.node) {
            let (listed, selected) = (client.facts(node)?.databases(), client.session.db);
            let is_wanted = |db: u32| is_every_database || db == selected;
            let counts = listed.iter().flatten().filter(|(db, _)| is_wanted(*db));
            expected_keys = expected_keys
                .filter(|_| listed.is_some())
                .map(|sum| counts.fold(sum, |sum, (_, keys)| sum.saturating_add(*keys)));
            let mut databases = match listed {
                _ if !is_every_database => Vec::new(),
                Some(listed) => listed.into_iter().map(|(db, _)| db).collect(),
                None => try_databases(client, node)?,
            };
            // Even an empty server is asked once, so that a user who may not scan is told.
            if databases.is_empty() {
                databases.push(selected);
            }
            parts.extend(databases.into_iter().map(|db| (db, node)));
        }
        parts.sort_unstable();
        let is_counted = options.pattern.is_none() && !topology.sees_flushes();
        let size_at_start = if is_counted { count_keys(client, &parts)? } else { None };
        let reserved = expected_keys.filter(|_| options.pattern.is_none()).unwrap_or(0);
        Ok(Self {
            options,
            topology,
            parts: parts.into(),
            cursor: b"0".into(),
            page_length: KEYS_ON_FIRST_PAGE,
            seen: HashTable::with_capacity(reserved.min(MOST_RESERVED_KEYS) as usize),
            fingerprinter: Fingerprinter::default(),
            expected_keys,
            size_at_start,
            started: Instant::now(),
        })
    }

    /// How many keys there were at the start, if the server tells it.
    pub fn expected_keys(&self) -> Option<u64> {
        self.expected_keys
    }

    /// The next keys, whose database is selected on `client`. `None` means that none was missed.
    pub fn next_page(&mut self, client: &mut Client) -> Result<Option<Page>, ClientError> {
        let Some(&(db, node)) = self.parts.front() else {
            return self.check_whole(client).map(|()| None);
        };
        self.keep_to_rate();
        client.select(db);
        let mut keys = self.scan(client, node)?;
        if self.cursor == b"0" {
            self.parts.pop_front();
        }
        let longest = keys.iter().map(Vec::len).max().unwrap_or(0).max(1);
        self.page_length =
            (client.batch_bytes / longest).min(self.page_length * 2).clamp(1, MOST_KEYS_A_PAGE);
        keys.retain(|key| {
            let name = self.fingerprinter.of(db, key);
            let entry = self.seen.entry(name[0], |seen| *seen == name, |seen| seen[0]);
            let is_new = matches!(entry, hashbrown::hash_table::Entry::Vacant(_));
            entry.or_insert(name);
            is_new
        });
        Ok(Some(Page { db, keys }))
    }

    /// At the end of the walk, fails if keys may have been lost or moved since the start. If only some
    /// nodes of a Cluster were down, the error is [`ClientError::NodesDown`].
    pub fn check_whole(&self, client: &mut Client) -> Result<(), ClientError> {
        self.topology.check_unchanged(client)?;
        let listed = self.seen.len() as u64;
        // Keys expire and are evicted, but hardly a quarter of them during one scan.
        if let Some(size) = self.size_at_start
            && size.saturating_sub(listed) > (size / 4).max(ALWAYS_EXPLAINED_LOSS)
        {
            let reason = format!(
                "it had {size} keys, but the scan found {listed}, as after a flush or SWAPDB. Try \
                 again, and grant the ACL rule +info so that the server can tell"
            );
            return Err(ClientError::not_whole(client.name(), reason));
        }
        let outages: Vec<_> =
            client.nodes.iter().filter_map(|node| node.outage.as_deref()).collect();
        match outages.join("; ") {
            reasons if reasons.is_empty() => Ok(()),
            reasons => Err(ClientError::NodesDown { server: client.name().into(), reasons }),
        }
    }

    fn keep_to_rate(&mut self) {
        if let Some(rate) = self.options.keys_per_second {
            self.page_length = self.page_length.min((rate as usize / 10).max(1));
            let due = Duration::from_secs_f64(self.seen.len() as f64 / f64::from(rate));
            std::thread::sleep(due.saturating_sub(self.started.elapsed()));
        }
    }

    fn scan(&mut self, client: &mut Client, node: Primary) -> Result<Vec<Vec<u8>>, ClientError> {
        let count = self.page_length.to_string();
        let mut words: Vec<&[u8]> = vec![b"SCAN", &self.cursor, b"COUNT", count.as_bytes()];
        if let Some(pattern) = &self.options.pattern {
            words.extend([b"MATCH", &pattern[..]]);
        }
        // It is not sent again after LOADING, since the cursor would not fit the new data.
        let server = &mut client.nodes[node.0];
        let reply = match self.seen.is_empty() && self.cursor == b"0" {
            true => server.probe(&client.session, &words)?,
            false => Some(server.call(&client.session, &words)?),
        };
        let proxy = |sign| ClientError::Proxy { server: client.name().into(), sign };
        let reply = match reply.ok_or_else(|| proxy("closes the connection on SCAN"))? {
            OwnedReply::Error(text) if is_unknown_command(&text) => {
                return Err(proxy("has no SCAN"));
            }
            reply => reply,
        };
        let page = client.check(reply)?.into_scan_page();
        let (cursor, keys) = page.ok_or_else(|| ClientError::unexpected(client.name(), "SCAN"))?;
        self.cursor = cursor;
        Ok(keys)
    }
}

/// The number of keys in these databases, unless `DBSIZE` is refused.
fn count_keys(client: &mut Client, parts: &[(u32, Primary)]) -> Result<Option<u64>, ClientError> {
    let (mut session, mut sum) = (client.session.clone(), 0u64);
    for &(db, node) in parts {
        session.db = db;
        let OwnedReply::Integer(size @ 0..) = client.nodes[node.0].call(&session, &[b"DBSIZE"])?
        else {
            return Ok(None);
        };
        sum = sum.saturating_add(size as u64);
    }
    Ok(Some(sum))
}

/// Without `INFO`, finds the databases that may hold keys by selecting one after the other.
fn try_databases(client: &mut Client, node: Primary) -> Result<Vec<u32>, ClientError> {
    let (mut session, node, mut found) =
        (client.session.clone(), &mut client.nodes[node.0], vec![]);
    for db in 0..MOST_DATABASES {
        session.db = db;
        match node.call(&session, &[b"DBSIZE"]) {
            Ok(OwnedReply::Integer(0)) => {}
            Ok(_) => found.push(db),
            Err(ClientError::Refused { reply, .. })
                if reply.contains("out of range") || reply.contains("in cluster mode") =>
            {
                return Ok(found);
            }
            Err(ClientError::Refused { .. }) => break,
            Err(other) => return Err(other),
        }
    }
    let reason = "it does not tell this user which databases it has. Grant the ACL rule +info or \
                  +select, or name one database in the URL";
    Err(ClientError::not_whole(&node.name, reason))
}
