//! The client, which sends each command to the node that owns its key.

use std::time::Duration;

use super::error::{ClientError, is_unknown_command, refuses_everything};
use super::node::{ConnectionSettings, Node};
use super::pipeline::{Pipeline, QueuedCommand, SLOTS, slot};
use super::reply::OwnedReply;
use super::url::SocketAddress;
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
    pub(super) session: ConnectionSettings,
    /// The first is the one that the URL names.
    pub(super) nodes: Vec<Node>,
    /// The node of each slot. Empty for a server that is no Cluster.
    pub(super) owners: Vec<Option<usize>>,
    owners_are_stale: bool,
    /// Whether it does not know `CLUSTER` at all, and so may be a proxy with servers behind it.
    may_be_proxy: bool,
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
        let (node, database) = Node::named_by(url)?;
        let mut client = Self {
            name: url.to_string(),
            database,
            session: ConnectionSettings { db: database.unwrap_or(0), is_gentle: false },
            nodes: vec![node],
            owners: Vec::new(),
            owners_are_stale: false,
            may_be_proxy: false,
            batch_bytes: MOST_BATCH_BYTES,
            lacks_expire_time: false,
        };
        if let Some(ranges) = client.ask_slots(0)? {
            client.identify_named_nodes(&url.other_nodes)?;
            client.set_owners(0, ranges);
        }
        if client.is_proxy() && client.session.db != 0 {
            let reason = "it is a proxy, which has only database 0. Leave the database out";
            return Err(ClientError::misconfigured(&client.name, reason.into()));
        }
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

    /// Whether it has shown itself to be a proxy, which [`Self::prepare_harmless_scan`] finds out.
    pub fn is_proxy(&self) -> bool {
        self.nodes[0].proxy_sign.is_some()
    }

    /// Whether two keys are certainly on one server, so that one script may use both.
    pub fn are_together(&self, key: &[u8], other: &[u8]) -> bool {
        match self.is_cluster() {
            true => slot(key) == slot(other),
            // How a proxy spreads keys is its own secret, and it may ignore hash tags.
            false => !self.may_be_proxy || key == other,
        }
    }

    /// Whether the key's node was left out, so that nothing can be known of the key.
    pub fn is_on_down_node(&self, key: &[u8]) -> bool {
        let owner = self.is_cluster().then(|| self.owners[usize::from(slot(key))]).flatten();
        owner.is_some_and(|node| self.nodes[node].outage.is_some())
    }

    /// Every node that owns a slot and is not known to be down, or the one server.
    pub fn primaries(&self) -> Vec<Primary> {
        let owns = |node: &usize| !self.is_cluster() || self.owners.contains(&Some(*node));
        let is_up = |node: &usize| self.nodes[*node].outage.is_none();
        (0..self.nodes.len()).filter(is_up).filter(owns).map(Primary).collect()
    }

    /// Sends each command to the owner of its key, and returns the replies in the same order.
    /// Commands for one slot run in order. One that the server refuses gets a [`OwnedReply::Error`].
    pub fn run(&mut self, pipeline: &Pipeline) -> Result<Vec<OwnedReply>, ClientError> {
        self.run_until_answered(None, pipeline)
    }

    /// Like [`Self::run`], but all on one node, whatever the keys: for `SCAN`, `INFO`, `DBSIZE`.
    pub fn run_on(
        &mut self,
        primary: Primary,
        pipeline: &Pipeline,
    ) -> Result<Vec<OwnedReply>, ClientError> {
        self.run_until_answered(Some(primary.0), pipeline)
    }

    /// Like [`Self::run`], but the first refusal is an error.
    pub fn run_checked(&mut self, pipeline: &Pipeline) -> Result<Vec<OwnedReply>, ClientError> {
        self.run(pipeline)?.into_iter().map(|reply| self.check(reply)).collect()
    }

    /// One command on one node. A refusal is an error.
    pub fn call_on(
        &mut self,
        primary: Primary,
        arguments: &[&[u8]],
    ) -> Result<OwnedReply, ClientError> {
        let replies = self.run_on(primary, Pipeline::new().command(arguments))?;
        self.check(replies.into_iter().next().unwrap_or(OwnedReply::Nil))
    }

    /// Turns a [`OwnedReply::Error`] into an error that says what to do about it.
    pub fn check(&self, reply: OwnedReply) -> Result<OwnedReply, ClientError> {
        match reply {
            OwnedReply::Error(text) => Err(ClientError::refused(&self.name, &text)),
            other => Ok(other),
        }
    }

    /// The error for a reply that `command` should not have given.
    pub fn unexpected_reply(&self, command: &'static str, reply: OwnedReply) -> ClientError {
        self.check(reply).err().unwrap_or_else(|| ClientError::unexpected(&self.name, command))
    }

    /// Runs `COMMAND KEY ARGUMENTS...` for each key.
    pub(super) fn ask_each<'k>(
        &mut self,
        command: &'k [u8],
        keys: impl IntoIterator<Item = &'k [u8]>,
        arguments: &[&'k [u8]],
    ) -> Result<Vec<OwnedReply>, ClientError> {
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
    ) -> Result<Vec<OwnedReply>, ClientError> {
        let commands = pipeline.commands();
        let mut replies = vec![OwnedReply::Nil; commands.len()];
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
                    if let OwnedReply::Error(text) = &reply {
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

    fn owner(&self, pipeline: &Pipeline, command: &QueuedCommand) -> usize {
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
                let target = self.node_at(from, host, port.parse().ok()?, None);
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
        if let Some(ranges) = self.ask_slots(from)? {
            self.set_owners(from, ranges);
        }
        Ok(())
    }

    /// The ranges of slots with their nodes. A plain server refuses the command, and so do proxies.
    fn ask_slots(&mut self, from: usize) -> Result<Option<Vec<OwnedReply>>, ClientError> {
        let reply = self.nodes[from].probe(&self.session, &[b"CLUSTER", b"SLOTS"])?;
        self.owners_are_stale = false;
        match reply {
            Some(OwnedReply::Array(ranges)) => return Ok(Some(ranges)),
            Some(OwnedReply::Error(text)) if refuses_everything(&text) => {
                return Err(ClientError::refused(&self.name, &text));
            }
            Some(OwnedReply::Error(text)) => self.may_be_proxy = is_unknown_command(&text),
            _ => self.may_be_proxy = true,
        }
        Ok(None)
    }

    fn set_owners(&mut self, from: usize, ranges: Vec<OwnedReply>) {
        self.owners = vec![None; SLOTS];
        for range in ranges {
            let OwnedReply::Array(fields) = range else { continue };
            let [
                OwnedReply::Integer(first),
                OwnedReply::Integer(last),
                OwnedReply::Array(owner),
                ..,
            ] = &*fields
            else {
                continue;
            };
            let host = owner.first().and_then(OwnedReply::as_text).unwrap_or_default();
            let Some(&OwnedReply::Integer(port)) = owner.get(1) else { continue };
            let node =
                self.node_at(from, host, port as u16, owner.get(2).and_then(OwnedReply::as_text));
            if let Some(slots) = self.owners.get_mut(*first as usize..=*last as usize) {
                slots.fill(Some(node));
            }
        }
    }

    /// The node at an address that `from` announced. No host means the host of `from` itself. A node
    /// that the user has named is found by its ID, since it may be behind a tunnel.
    pub(super) fn node_at(
        &mut self,
        from: usize,
        host: &str,
        port: u16,
        id: Option<&str>,
    ) -> usize {
        let host = if matches!(host, "" | "?") { self.nodes[from].host() } else { host }.to_owned();
        let address = SocketAddress::Tcp { host, port };
        let find = |is_it: &dyn Fn(&Node) -> bool| self.nodes.iter().position(is_it);
        let may_be_it = |node: &Node| id.is_none() || node.id.is_none();
        let known = find(&|node| id.is_some() && node.id.as_deref() == id)
            .or_else(|| find(&|node| may_be_it(node) && node.announced.as_ref() == Some(&address)))
            .or_else(|| find(&|node| may_be_it(node) && node.address == address));
        let node = known.unwrap_or_else(|| {
            let name = format!("{address}, a node of {}", self.name);
            self.nodes.push(Node::new(name, address.clone(), self.nodes[0].dialer.clone()));
            self.nodes.len() - 1
        });
        self.nodes[node].announced = Some(address);
        node
    }
}
