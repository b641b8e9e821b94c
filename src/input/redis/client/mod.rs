//! A blocking client for one Redis server or a whole Cluster.

mod error;
mod node;
mod pipeline;

use std::time::Duration;

use redis::{ConnectionAddr, ConnectionInfo, IntoConnectionInfo};

pub(crate) use self::error::ClientError;
use self::node::Node;
use self::pipeline::{Command, SLOTS};
pub(crate) use self::pipeline::{Pipeline, Reply, slot};
use crate::codec::parse_ascii;

/// With the pauses between them, long enough for a slot to finish moving.
const MAX_ATTEMPTS: u32 = 16;

/// Whether `text` names a Redis server, and not a path.
pub(crate) fn is_url(text: &str) -> bool {
    let schemes = ["redis", "rediss", "valkey", "valkeys"];
    let scheme = text.split_once("://").map_or("", |parts| parts.0);
    schemes.iter().any(|known| known.eq_ignore_ascii_case(scheme))
}

/// The URL without its user, password and options.
pub(crate) fn display_name(url: &str) -> String {
    let (scheme, rest) = url.split_once("://").unwrap_or(("redis", url));
    let place = rest.rsplit_once('@').map_or(rest, |parts| parts.1);
    format!("{scheme}://{}", place.split(['?', '#']).next().unwrap_or(place))
}

/// One server that holds keys: see [`Client::primaries`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Primary(usize);

pub(crate) struct Client {
    name: String,
    database: Option<u32>,
    seed: ConnectionInfo,
    /// The first is the one that the URL names.
    nodes: Vec<Node>,
    /// The node of each slot. Empty for a server that is no Cluster.
    owners: Vec<Option<usize>>,
    owners_are_stale: bool,
}

/// A command that has no answer yet.
struct Pending {
    index: usize,
    /// The node that an `ASK` pointed to.
    asked: Option<usize>,
}

impl Client {
    /// Connects, signs in, and finds out whether the server is part of a Cluster.
    pub fn connect(url: &str) -> Result<Self, ClientError> {
        let name = display_name(url);
        let seed = connection_info(url).map_err(|error| ClientError::url(&name, &error))?;
        let path = name.split_once("://").and_then(|(_, place)| place.split_once('/'));
        let database = path.and_then(|(_, path)| path.trim_matches('/').parse().ok());
        let nodes = vec![Node::new(name.clone(), seed.clone())];
        let mut client =
            Self { name, database, seed, nodes, owners: Vec::new(), owners_are_stale: false };
        client.read_topology(0)?;
        Ok(client)
    }

    /// The URL, free of its password.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The database, if the URL named one.
    pub fn database(&self) -> Option<u32> {
        self.database
    }

    pub fn is_cluster(&self) -> bool {
        !self.owners.is_empty()
    }

    /// Every node that owns a slot, or the one server.
    pub fn primaries(&self) -> Vec<Primary> {
        let owns = |node: &usize| !self.is_cluster() || self.owners.contains(&Some(*node));
        (0..self.nodes.len()).filter(owns).map(Primary).collect()
    }

    /// Sends each command to the owner of its key, and returns the replies in the same order.
    /// Commands for one slot run in order. One that the server refuses gets a [`Reply::Error`].
    pub fn run(&mut self, pipeline: &Pipeline) -> Result<Vec<Reply>, ClientError> {
        self.run_until_answered(None, pipeline)
    }

    /// Like [`Self::run`], but all on one node, whatever the keys: for `SCAN`, `INFO`, `SELECT`.
    pub fn run_on(
        &mut self,
        primary: Primary,
        pipeline: &Pipeline,
    ) -> Result<Vec<Reply>, ClientError> {
        self.run_until_answered(Some(primary.0), pipeline)
    }

    /// Like [`Self::run`], but the first refusal is an error.
    pub fn run_checked(&mut self, pipeline: &Pipeline) -> Result<Vec<Reply>, ClientError> {
        self.run(pipeline)?.into_iter().map(|reply| self.check(reply)).collect()
    }

    /// One command on one node. A refusal is an error.
    pub fn call_on(&mut self, primary: Primary, arguments: &[&[u8]]) -> Result<Reply, ClientError> {
        let replies = self.run_on(primary, Pipeline::new().command(arguments))?;
        self.check(replies.into_iter().next().unwrap_or(Reply::Nil))
    }

    /// Turns a [`Reply::Error`] into an error that says what to do about it.
    pub fn check(&self, reply: Reply) -> Result<Reply, ClientError> {
        match reply {
            Reply::Error(text) => Err(ClientError::refused(&self.name, &text)),
            other => Ok(other),
        }
    }

    fn run_until_answered(
        &mut self,
        only: Option<usize>,
        pipeline: &Pipeline,
    ) -> Result<Vec<Reply>, ClientError> {
        let commands = pipeline.commands();
        let mut replies = vec![Reply::Nil; commands.len()];
        let mut pending: Vec<_> =
            (0..commands.len()).map(|index| Pending { index, asked: None }).collect();
        for attempt in 0..MAX_ATTEMPTS {
            if pending.is_empty() {
                break;
            }
            if attempt > 1 {
                std::thread::sleep(Duration::from_millis(u64::from(attempt * attempt) * 4));
            }
            if self.owners_are_stale {
                self.refresh_topology()?;
            }
            let mut by_node: Vec<Vec<Pending>> = self.nodes.iter().map(|_| Vec::new()).collect();
            for waiting in pending.drain(..) {
                let owner = || self.owner(&commands[waiting.index]);
                by_node[only.or(waiting.asked).unwrap_or_else(owner)].push(waiting);
            }
            for (node, batch) in by_node.iter().enumerate().filter(|(_, batch)| !batch.is_empty()) {
                let sent = batch.iter().map(|p| (&commands[p.index], p.asked.is_some()));
                let answers = self.nodes[node].exchange(pipeline, sent);
                self.owners_are_stale |= answers.is_err() && self.is_cluster();
                for (&Pending { index, .. }, reply) in batch.iter().zip(answers?) {
                    if let Reply::Error(text) = &reply {
                        let retry = self.follow(node, text, only.is_none());
                        pending.extend(retry.map(|asked| Pending { index, asked }));
                    }
                    replies[index] = reply;
                }
            }
            pending.sort_by_key(|waiting| waiting.index);
        }
        Ok(replies)
    }

    fn owner(&self, command: &Command) -> usize {
        let owner = command.slot.and_then(|slot| *self.owners.get(usize::from(slot))?);
        owner.unwrap_or(0)
    }

    /// Acts on a refusal. If the command is to be sent again, says which node asked for it.
    fn follow(&mut self, from: usize, refusal: &str, may_move: bool) -> Option<Option<usize>> {
        let mut words = refusal.split(' ');
        match words.next()? {
            "NOSCRIPT" => self.nodes[from].forget_scripts(),
            "TRYAGAIN" | "CLUSTERDOWN" | "LOADING" => {}
            code @ ("MOVED" | "ASK") if may_move && self.is_cluster() => {
                let slot: usize = words.next()?.parse().ok()?;
                let (host, port) = words.next()?.rsplit_once(':')?;
                let target = self.node_at(from, host, port.parse().ok()?);
                if code == "ASK" {
                    return Some(Some(target));
                }
                *self.owners.get_mut(slot)? = Some(target);
                self.owners_are_stale = true;
            }
            _ => return None,
        }
        Some(None)
    }

    fn refresh_topology(&mut self) -> Result<(), ClientError> {
        let mut outcome = self.read_topology(0);
        for node in 1..self.nodes.len() {
            outcome = outcome.or_else(|first| self.read_topology(node).map_err(|_| first));
        }
        outcome
    }

    fn read_topology(&mut self, from: usize) -> Result<(), ClientError> {
        let mut pipeline = Pipeline::new();
        pipeline.command(&[b"CLUSTER", b"SLOTS"]);
        let sent = pipeline.commands().iter().map(|command| (command, false));
        let reply = self.nodes[from].exchange(&pipeline, sent)?.pop();
        self.owners_are_stale = false;
        let ranges = match reply {
            Some(Reply::Array(ranges)) => ranges,
            Some(Reply::Error(text))
                if text.starts_with("NOAUTH") || text.starts_with("DENIED") =>
            {
                return Err(ClientError::refused(&self.name, &text));
            }
            // A plain server refuses the command, and so do proxies.
            _ => return Ok(()),
        };
        self.owners = vec![None; SLOTS];
        for range in ranges {
            let Reply::Array(fields) = range else { continue };
            let [Reply::Integer(first), Reply::Integer(last), Reply::Array(owner), ..] = &*fields
            else {
                continue;
            };
            let host = owner.first().and_then(Reply::as_bytes).and_then(parse_ascii::<String>);
            let Some(&Reply::Integer(port)) = owner.get(1) else { continue };
            let node = self.node_at(from, &host.unwrap_or_default(), port as u16);
            if let Some(slots) = self.owners.get_mut(*first as usize..=*last as usize) {
                slots.fill(Some(node));
            }
        }
        Ok(())
    }

    /// The node at an address that `from` named. No host means the host of `from` itself.
    fn node_at(&mut self, from: usize, host: &str, port: u16) -> usize {
        let host = if matches!(host, "" | "?") { self.nodes[from].host() } else { host }.to_owned();
        let address = match self.seed.addr().clone() {
            ConnectionAddr::TcpTls { insecure, tls_params, .. } => {
                ConnectionAddr::TcpTls { host, port, insecure, tls_params }
            }
            _ => ConnectionAddr::Tcp(host, port),
        };
        self.nodes.iter().position(|node| *node.address() == address).unwrap_or_else(|| {
            let name = format!("{address}, a node of {}", self.name);
            self.nodes.push(Node::new(name, self.seed.clone().set_addr(address)));
            self.nodes.len() - 1
        })
    }
}

fn connection_info(url: &str) -> redis::RedisResult<ConnectionInfo> {
    let info = url.into_connection_info()?;
    let mut settings = info.redis_settings().clone().set_skip_set_lib_name();
    settings = settings.set_protocol(redis::ProtocolVersion::RESP2);
    let from_environment = std::env::var("REDISCLI_AUTH").ok().filter(|text| !text.is_empty());
    match (settings.username().map(str::to_owned), settings.password(), from_environment) {
        (_, None, Some(password)) => settings = settings.set_password(password),
        // As for redis-cli, one word before the `@` is a password.
        (Some(password), None, None) => {
            settings = settings.set_username("default").set_password(password);
        }
        _ => {}
    }
    let tcp = info.tcp_settings().clone().set_nodelay(true);
    Ok(info.set_redis_settings(settings).set_tcp_settings(tcp))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_holds_no_password() {
        assert_eq!(display_name("rediss://app:p@ss/w@db:1/2#insecure"), "rediss://db:1/2");
        assert_eq!(display_name("redis://db?password=x"), "redis://db");
        let error = Client::connect("redis://:se/cret@127.0.0.1:x").err().unwrap().to_string();
        assert!(!error.contains("cret"), "{error}");
    }
}
