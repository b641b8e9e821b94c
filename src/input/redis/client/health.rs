//! What a server says of itself: whether it holds all of its data, and how much room it has.

use std::collections::HashMap;

use super::error::{ClientError, is_unknown_command, refuses_everything};
use super::node::Node;
use super::reply::OwnedReply;
use super::routing::{Client, Primary};

/// Redis keeps a buffer of this size for each connection anyway.
const LEAST_BATCH_BYTES: usize = 16 * 1024;
/// A batch takes at most this fraction of the memory that is free under `maxmemory`.
const SHARE_OF_FREE_MEMORY: u64 = 8;

/// The fields of `INFO`. Where that is refused, the few that `HELLO` tells every user.
pub(super) struct ServerInfo(HashMap<String, String>);

/// What a server does when its memory is full, and how often it has.
#[derive(Clone, Debug)]
pub(crate) struct Eviction {
    /// Such as `allkeys-lru`.
    pub policy: String,
    /// Since the server started.
    pub evicted_keys: u64,
    /// 0 for no limit.
    pub maxmemory: u64,
    pub used_memory: u64,
}

impl ServerInfo {
    fn number(&self, name: &str) -> Option<u64> {
        self.get(name)?.parse().ok()
    }

    fn eviction(&self) -> Option<Eviction> {
        Some(Eviction {
            policy: self.get("maxmemory_policy")?.into(),
            evicted_keys: self.number("evicted_keys")?,
            maxmemory: self.number("maxmemory")?,
            used_memory: self.number("used_memory")?,
        })
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    fn is(&self, name: &str, value: &str) -> bool {
        self.get(name) == Some(value)
    }

    fn has_mode(&self, mode: &str) -> bool {
        ["mode", "redis_mode", "server_mode"].iter().any(|name| self.is(name, mode))
    }

    pub fn is_replica(&self) -> bool {
        self.is("role", "slave") || self.is("role", "replica")
    }

    /// The bytes that the server may still take before it evicts keys or refuses writes.
    fn free_memory(&self) -> Option<u64> {
        let number = |name| self.number(name);
        let limit = number("maxmemory").filter(|limit| *limit > 0)?;
        let uncounted = number("mem_not_counted_for_evict").unwrap_or(0);
        Some(limit.saturating_sub(number("used_memory")?.saturating_sub(uncounted)))
    }

    /// Each database that holds keys, with their number. `None` without `INFO`.
    pub fn databases(&self) -> Option<Vec<(u32, u64)>> {
        let database = |(name, counts): (&String, &String)| {
            let keys = counts.strip_prefix("keys=")?.split(',').next()?;
            Some((name.strip_prefix("db")?.parse().ok()?, keys.parse().ok()?))
        };
        self.get("# Keyspace").map(|_| self.0.iter().filter_map(database).collect())
    }
}

impl Client {
    /// Of a proxy, nothing is known.
    pub(super) fn facts(&mut self, node: Primary) -> Result<ServerInfo, ClientError> {
        let node = &mut self.nodes[node.0];
        let info = node.probe(&self.session, &[b"INFO"])?;
        if let Some(OwnedReply::Error(text)) = &info
            && refuses_everything(text)
        {
            return Err(ClientError::refused(&node.name, text));
        }
        if let Some(OwnedReply::Bytes(info)) = &info {
            let field = |line: &str| {
                let (name, value) = line.split_once(':').unwrap_or((line, ""));
                (name.to_owned(), value.to_owned())
            };
            let facts = ServerInfo(String::from_utf8_lossy(info).lines().map(field).collect());
            if facts.get("role").is_some() || facts.has_mode("sentinel") {
                return Ok(facts);
            }
        }
        let hello =
            node.probe(&self.session, &[b"HELLO", b"2"])?.unwrap_or(OwnedReply::Nil).into_array();
        let field =
            |pair: &[OwnedReply]| Some((pair[0].as_text()?.into(), pair[1].as_text()?.into()));
        let facts = ServerInfo(hello.chunks_exact(2).filter_map(field).collect());
        if facts.get("mode").is_none() {
            let is_forbidden =
                matches!(&info, Some(OwnedReply::Error(text)) if !is_unknown_command(text));
            if node.proxy_sign.is_some() || !is_forbidden {
                node.proxy_sign.get_or_insert("does not say what server it is");
                return Ok(facts);
            }
            let reason = "it answers neither INFO nor HELLO, so it may be a replica or one node of \
                          a Cluster. Grant this user the ACL rule +info";
            return Err(ClientError::not_whole(&node.name, reason));
        }
        Ok(facts)
    }

    /// Fails for a server whose answers would not be the whole truth: a Sentinel, one that is still
    /// loading, a replica that is cut off, or a Cluster whose other nodes this user cannot list.
    pub(super) fn ready_facts(&mut self, node: Primary) -> Result<ServerInfo, ClientError> {
        let facts = self.facts(node)?;
        let reason = if facts.has_mode("sentinel") {
            "it is a Sentinel, which holds no keys. Give --sentinel-master NAME to reach the primary"
        } else if facts.is("loading", "1") || facts.is("async_loading", "1") {
            "it is still loading its data. Try again when it has finished"
        } else if !self.is_cluster()
            && (facts.has_mode("cluster") || facts.is("cluster_enabled", "1"))
        {
            "it is one node of a Cluster, and does not tell this user of the others. Grant the ACL \
             rules +cluster|slots +cluster|nodes"
        } else if facts.is_replica() && self.is_cluster() {
            "it has become a replica in a failover. Try again"
        } else if facts.is_replica() && facts.get("master_link_status").is_none() {
            "it is a replica, and does not tell this user whether it is in sync. Grant the ACL rule \
             +info, or give the address of the primary"
        } else if facts.is_replica() && !facts.is("master_link_status", "up") {
            "it is a replica that is not in sync with its primary. Give the address of the primary, \
             or read the replica's dump"
        } else {
            return Ok(facts);
        };
        Err(ClientError::not_whole(&self.nodes[node.0].name, reason))
    }

    /// Asks each server to let our reads leave its eviction order alone, and fits later batches to
    /// its free memory. Gives what the user should be told before a scan starts.
    pub fn prepare_harmless_scan(&mut self) -> Result<Vec<String>, ClientError> {
        self.leave_out_down_nodes();
        if !self.is_cluster() {
            // A proxy must be known as one before it is sent a command that it may choke on.
            self.facts(Primary(0))?;
        }
        self.session.is_gentle = true;
        let (mut refusal, mut is_full) = (None, false);
        for node in self.primaries() {
            let free = self.ready_facts(node)?.free_memory().unwrap_or(u64::MAX);
            let share = usize::try_from(free / SHARE_OF_FREE_MEMORY).unwrap_or(usize::MAX);
            self.batch_bytes = self.batch_bytes.min(share.max(LEAST_BATCH_BYTES));
            is_full |= share < LEAST_BATCH_BYTES;
            refusal = refusal.or(self.nodes[node.0].no_touch_refusal.clone());
        }
        let name = self.name();
        let touches = refusal.map(|refusal| {
            let remedy = match refusal.starts_with("NOPERM") {
                true => "grant this user the ACL rule +client|no-touch",
                false => "CLIENT NO-TOUCH needs Redis 7.2 or Valkey",
            };
            format!(
                "reading {name} resets the idle time of the keys that are read, and so changes its \
                 eviction order: {remedy}"
            )
        });
        let evicts = is_full.then(|| {
            format!(
                "{name} is at its maxmemory, where even a small connection may evict a few keys"
            )
        });
        Ok(touches.into_iter().chain(evicts).collect())
    }

    /// Tries all primaries of a Cluster at once, so that those that are down cost one timeout. If
    /// none answers, none is left out, and the first command tells why.
    fn leave_out_down_nodes(&mut self) {
        let (primaries, session) = (self.primaries(), &self.session);
        if primaries.len() < 2 {
            return;
        }
        let try_out = |node: &mut Node| {
            let outage = node.call(session, &[b"PING"]).err().filter(ClientError::is_outage);
            node.outage = outage.map(|error| error.to_string());
        };
        std::thread::scope(|scope| {
            for (index, node) in self.nodes.iter_mut().enumerate() {
                if primaries.contains(&Primary(index)) {
                    scope.spawn(move || try_out(node));
                }
            }
        });
        if self.primaries().is_empty() {
            self.nodes.iter_mut().for_each(|node| node.outage = None);
        }
    }

    /// That of each primary that tells it.
    pub fn evictions(&mut self) -> Result<Vec<Eviction>, ClientError> {
        let primaries = self.primaries();
        let of_node = |node| self.facts(node).map(|facts| facts.eviction()).transpose();
        primaries.into_iter().filter_map(of_node).collect()
    }

    /// Whether some server counts our reads as uses of their keys.
    pub(super) fn touches_keys(&self) -> bool {
        self.nodes.iter().any(|node| node.no_touch_refusal.is_some())
    }
}
