//! The client, which sends each command to the node that owns its key.

use std::time::Duration;

use super::connection::Dialer;
use super::error::ClientError;
use super::node::{Node, Session};
use super::pipeline::{Command, Pipeline, SLOTS};
use super::reply::Reply;
use super::tls::Tls;
use super::url::{Address, Endpoint};
use crate::input::url::ServerUrl;

/// With the pauses between them, long enough for a slot to finish moving.
const MAX_ATTEMPTS: u32 = 16;
/// A server copies this much in about a millisecond.
const MOST_BATCH_BYTES: usize = 2 << 20;

/// One server that holds keys: see [`Client::primaries`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Primary(pub(super) usize);

pub(crate) struct Client {
    name: String,
    database: Option<u32>,
    pub(super) session: Session,
    /// The first is the one that the URL names.
    pub(super) nodes: Vec<Node>,
    /// The node of each slot. Empty for a server that is no Cluster.
    pub(super) owners: Vec<Option<usize>>,
    owners_are_stale: bool,
    /// The most bytes that one batch may ask a server to hold in its buffers.
    pub(super) batch_bytes: usize,
    /// Set once `PEXPIRETIME` has been refused.
    pub(super) lacks_expire_time: bool,
}

/// A command that has no answer yet.
struct Pending {
    index: usize,
    /// The node that an `ASK` pointed to.
    asked: Option<usize>,
}

impl Client {
    /// Connects, signs in, and finds out whether the server is part of a Cluster.
    pub fn connect(url: &ServerUrl) -> Result<Self, ClientError> {
        let name = url.to_string();
        let Endpoint { address, tls, credentials, database, sentinel } = Endpoint::of(url)
            .map_err(|reason| ClientError::Url { server: name.clone(), reason })?;
        let mut node = Node::new(name.clone(), address);
        let tls = tls.map(|options| Tls::new(&options, node.host())).transpose();
        let tls =
            tls.map_err(|reason| ClientError::Unreachable { server: name.clone(), reason })?;
        node.sentinel = sentinel;
        let dialer = Dialer { tls, credentials };
        let mut client = Self {
            name,
            database,
            session: Session { dialer, db: database.unwrap_or(0), is_gentle: false },
            nodes: vec![node],
            owners: Vec::new(),
            owners_are_stale: false,
            batch_bytes: MOST_BATCH_BYTES,
            lacks_expire_time: false,
        };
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

    /// Makes every later command, on every node, go to this database.
    pub fn select(&mut self, db: u32) {
        self.session.db = db;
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

    /// Like [`Self::run`], but all on one node, whatever the keys: for `SCAN`, `INFO`, `DBSIZE`.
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

    /// The error for a reply that `command` should not have given.
    pub fn objection(&self, command: &'static str, reply: Reply) -> ClientError {
        self.check(reply).err().unwrap_or_else(|| ClientError::unexpected(&self.name, command))
    }

    /// Runs `COMMAND KEY ARGUMENTS...` for each key.
    pub(super) fn ask_each<'k>(
        &mut self,
        command: &'k [u8],
        keys: impl IntoIterator<Item = &'k [u8]>,
        arguments: &[&'k [u8]],
    ) -> Result<Vec<Reply>, ClientError> {
        let (mut pipeline, mut words) = (Pipeline::new(), [&[command, b""], arguments].concat());
        for key in keys {
            words[1] = key;
            pipeline.command(&words);
        }
        self.run(&pipeline)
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
                let owner = || self.owner(pipeline, &commands[waiting.index]);
                by_node[only.or(waiting.asked).unwrap_or_else(owner)].push(waiting);
            }
            for (node, batch) in by_node.iter().enumerate().filter(|(_, batch)| !batch.is_empty()) {
                let sent = batch.iter().map(|p| (&commands[p.index], p.asked.is_some()));
                let answers = self.nodes[node].exchange(&self.session, pipeline, sent);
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

    fn owner(&self, pipeline: &Pipeline, command: &Command) -> usize {
        let slot = self.is_cluster().then(|| pipeline.slot_of(command)).flatten();
        slot.and_then(|slot| self.owners[usize::from(slot)]).unwrap_or(0)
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

    pub(super) fn refresh_topology(&mut self) -> Result<(), ClientError> {
        let mut outcome = self.read_topology(0);
        for node in 1..self.nodes.len() {
            outcome = outcome.or_else(|first| self.read_topology(node).map_err(|_| first));
        }
        outcome
    }

    fn read_topology(&mut self, from: usize) -> Result<(), ClientError> {
        let reply = self.nodes[from].call(&self.session, &[b"CLUSTER", b"SLOTS"])?;
        self.owners_are_stale = false;
        let is_turned_away = |text: &str| {
            text.starts_with("NOAUTH") || text.starts_with("DENIED") || text.contains("max number")
        };
        let ranges = match reply {
            Reply::Array(ranges) => ranges,
            Reply::Error(text) if is_turned_away(&text) => {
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
            let host = owner.first().and_then(Reply::as_text).unwrap_or_default();
            let Some(&Reply::Integer(port)) = owner.get(1) else { continue };
            let node = self.node_at(from, host, port as u16);
            if let Some(slots) = self.owners.get_mut(*first as usize..=*last as usize) {
                slots.fill(Some(node));
            }
        }
        Ok(())
    }

    /// The node at an address that `from` named. No host means the host of `from` itself.
    pub(super) fn node_at(&mut self, from: usize, host: &str, port: u16) -> usize {
        let host = if matches!(host, "" | "?") { self.nodes[from].host() } else { host }.to_owned();
        let address = Address::Tcp { host, port };
        self.nodes.iter().position(|node| node.address == address).unwrap_or_else(|| {
            let name = format!("{address}, a node of {}", self.name);
            self.nodes.push(Node::new(name, address));
            self.nodes.len() - 1
        })
    }
}
