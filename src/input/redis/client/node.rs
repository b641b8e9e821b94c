//! One server of a client. Its connection is made when needed, and put in the client's state.

use std::io;
use std::time::{Duration, Instant};

use super::connection::{Connection, Dialer};
use super::error::{self, ClientError, RedisErrorKind};
use super::pipeline::{Pipeline, QueuedCommand};
use super::reply::OwnedReply;
use super::tls::Tls;
use super::url::{Endpoint, Sentinel, SocketAddress};
use crate::codec::resp::append_command;
use crate::input::url::ServerUrl;

/// A server's `timeout` is at least a second, so a connection used since then is still open.
const SURELY_OPEN: Duration = Duration::from_millis(500);

/// The state that every connection of a client is to be in.
#[derive(Clone)]
pub(super) struct ConnectionSettings {
    pub db: u32,
    /// Whether to ask for `CLIENT NO-TOUCH` and `CLIENT NO-EVICT`.
    pub is_gentle: bool,
}

struct Open {
    connection: Connection,
    db: u32,
    is_gentle: bool,
    last_used: Instant,
}

pub(super) struct Node {
    pub name: String,
    pub address: SocketAddress,
    pub dialer: Dialer,
    /// Set if `address` is a Sentinel's.
    sentinel: Option<Sentinel>,
    /// Where the Sentinel last said that its primary is.
    watched_primary: Option<SocketAddress>,
    /// In a Cluster: its ID, if the user has named it, and where the other nodes say that it is.
    pub id: Option<String>,
    pub announced: Option<SocketAddress>,
    /// Why it is left out of a scan of its Cluster.
    pub outage: Option<String>,
    /// Set once it has shown itself to be a proxy: what it did.
    pub proxy_sign: Option<&'static str>,
    has_answered: bool,
    /// How many connections have been made. After the first, the server may be another process.
    pub connections: u32,
    /// The server's answer, if it refused `CLIENT NO-TOUCH`.
    pub no_touch_refusal: Option<String>,
    open: Option<Open>,
    /// Each loaded script, with its hash.
    scripts: Vec<(&'static str, Vec<u8>)>,
}

impl Node {
    pub fn new(name: String, address: SocketAddress, dialer: Dialer) -> Self {
        Self {
            name,
            address,
            dialer,
            sentinel: None,
            watched_primary: None,
            id: None,
            announced: None,
            outage: None,
            proxy_sign: None,
            has_answered: false,
            connections: 0,
            no_touch_refusal: None,
            open: None,
            scripts: Vec::new(),
        }
    }

    /// The node that a URL names, and its database if it names one. Nothing is sent yet.
    pub fn named_by(url: &ServerUrl) -> Result<(Self, Option<u32>), ClientError> {
        let Endpoint { address, tls, credentials, database, sentinel } = Endpoint::of(url)
            .map_err(|reason| ClientError::Url { server: url.to_string(), reason })?;
        let dialer = Dialer { tls: None, credentials };
        let mut node = Self { sentinel, ..Self::new(url.to_string(), address, dialer) };
        let tls = tls.map(|options| Tls::new(&options, node.host())).transpose();
        node.dialer.tls = tls.map_err(|reason| ClientError::misconfigured(&node.name, reason))?;
        Ok((node, database))
    }

    /// Where the keys are: at its address, unless that is a Sentinel's.
    pub fn primary_address(&self) -> &SocketAddress {
        self.watched_primary.as_ref().unwrap_or(&self.address)
    }

    pub fn host(&self) -> &str {
        match &self.address {
            SocketAddress::Tcp { host, .. } => host,
            SocketAddress::Unix(_) => "localhost",
        }
    }

    pub fn forget_scripts(&mut self) {
        self.scripts.clear();
    }

    /// Sends the commands, each behind `ASKING` where its flag says so, and reads their replies.
    /// Nothing is sent twice after a failure, since it may have run.
    pub fn exchange<'a>(
        &mut self,
        session: &ConnectionSettings,
        pipeline: &Pipeline,
        commands: impl Iterator<Item = (&'a QueuedCommand, bool)> + Clone,
    ) -> Result<Vec<OwnedReply>, ClientError> {
        let mut open = match self.take_if_alive()? {
            Some(open) => open,
            None => self.connect()?,
        };
        let refusal = self.enter(session, &mut open).map_err(|error| self.lost(&error))?;
        let outcome = match refusal {
            Some(text) => Err(ClientError::refused(&self.name, &text)),
            None => {
                let replies = self.converse(&mut open.connection, pipeline, commands);
                Ok(replies.map_err(|error| self.lost(&error))?)
            }
        };
        self.has_answered = true;
        self.open = Some(Open { last_used: Instant::now(), ..open });
        outcome
    }

    /// One command. A refusal is a reply like any other.
    pub fn call(
        &mut self,
        session: &ConnectionSettings,
        words: &[&[u8]],
    ) -> Result<OwnedReply, ClientError> {
        let mut pipeline = Pipeline::new();
        pipeline.command(words);
        let commands = pipeline.commands().iter().map(|command| (command, false));
        Ok(self.exchange(session, &pipeline, commands)?.remove(0))
    }

    /// Like [`Self::call`], for a harmless command about the server itself. `None` from a proxy that
    /// closes the connection on what it does not know, which is then asked no such thing again.
    pub fn probe(
        &mut self,
        session: &ConnectionSettings,
        words: &[&[u8]],
    ) -> Result<Option<OwnedReply>, ClientError> {
        let is_closed = |error: &ClientError| error.kind() == RedisErrorKind::Disconnected;
        if self.proxy_sign.is_some() {
            return Ok(None);
        }
        let first = match self.call(session, words) {
            Err(error) if is_closed(&error) => error,
            other => return other.map(Some),
        };
        // A server that restarts closes one connection, and one that wants TLS closes all.
        match self.call(&ConnectionSettings { db: 0, is_gentle: false }, &[b"PING"]) {
            Ok(OwnedReply::Error(text)) if error::refuses_everything(&text) => {
                return Err(ClientError::refused(&self.name, &text));
            }
            Ok(_) => {}
            Err(_) => return Err(first),
        }
        match self.call(session, words) {
            Err(error) if is_closed(&error) => {
                self.proxy_sign = Some("closes the connection on commands about the server");
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    fn lost(&self, error: &io::Error) -> ClientError {
        match self.has_answered {
            true => ClientError::lost(&self.name, error),
            false => ClientError::unreachable(&self.name, error),
        }
    }

    /// The connection, unless the server has closed it while it was idle.
    fn take_if_alive(&mut self) -> Result<Option<Open>, ClientError> {
        let Some(mut open) = self.open.take() else { return Ok(None) };
        if open.last_used.elapsed() < SURELY_OPEN {
            return Ok(Some(open));
        }
        match open.connection.call(&[b"PING"]) {
            Ok(_) => Ok(Some(open)),
            Err(error) if error::is_closed(&error) => Ok(None),
            Err(error) => Err(self.lost(&error)),
        }
    }

    fn connect(&mut self) -> Result<Open, ClientError> {
        let dialer = &self.dialer;
        let (name, address) = match &self.sentinel {
            Some(sentinel) => {
                let primary = dialer.ask_sentinel(&self.name, &self.address, sentinel)?;
                self.watched_primary = Some(primary.clone());
                (format!("{primary}, the primary of {}", self.name), primary)
            }
            None => (self.name.clone(), self.address.clone()),
        };
        let mut connection = dialer.open(&name, &address)?;
        connection.sign_in(&name, dialer.credentials.as_ref())?;
        self.has_answered |= dialer.credentials.is_some();
        self.connections += 1;
        Ok(Open { connection, db: 0, is_gentle: false, last_used: Instant::now() })
    }

    /// Brings the connection into the session's state. Gives the refusal of `SELECT`, if any.
    fn enter(
        &mut self,
        session: &ConnectionSettings,
        open: &mut Open,
    ) -> io::Result<Option<String>> {
        if session.is_gentle && !open.is_gentle && self.proxy_sign.is_none() {
            self.no_touch_refusal = match open.connection.call(&[b"CLIENT", b"NO-TOUCH", b"ON"])? {
                OwnedReply::Error(text) => Some(text),
                _ => None,
            };
            // This only keeps the server from dropping our connection, so a refusal harms no key.
            open.connection.call(&[b"CLIENT", b"NO-EVICT", b"ON"])?;
            open.is_gentle = true;
        }
        if open.db != session.db {
            let number = session.db.to_string();
            if let OwnedReply::Error(text) =
                open.connection.call(&[b"SELECT", number.as_bytes()])?
            {
                return Ok(Some(text));
            }
            open.db = session.db;
        }
        Ok(None)
    }

    fn converse<'a>(
        &mut self,
        connection: &mut Connection,
        pipeline: &Pipeline,
        commands: impl Iterator<Item = (&'a QueuedCommand, bool)> + Clone,
    ) -> io::Result<Vec<OwnedReply>> {
        let (mut out, mut count) = (Vec::new(), 0);
        for (command, asking) in commands.clone() {
            count += 1;
            if asking {
                append_command(&mut out, &[b"ASKING"]);
            }
            let Some(lua) = command.script else {
                pipeline.encode(&mut out, &[], command);
                continue;
            };
            match self.hash_of(connection, lua)? {
                [] => pipeline.encode(&mut out, &[b"EVAL", lua.as_bytes()], command),
                hash => pipeline.encode(&mut out, &[b"EVALSHA", hash], command),
            }
        }
        connection.send(&out)?;
        let mut replies = Vec::with_capacity(count);
        for (_, asking) in commands {
            if asking {
                connection.receive()?;
            }
            replies.push(connection.receive()?);
        }
        Ok(replies)
    }

    /// Empty where `SCRIPT LOAD` is refused, or would not reach every server behind a proxy.
    fn hash_of(&mut self, connection: &mut Connection, lua: &'static str) -> io::Result<&[u8]> {
        if self.proxy_sign.is_some() {
            return Ok(&[]);
        }
        if let Some(known) = self.scripts.iter().position(|(known, _)| *known == lua) {
            return Ok(&self.scripts[known].1);
        }
        let loaded = connection.call(&[b"SCRIPT", b"LOAD", lua.as_bytes()])?;
        self.scripts.push((lua, loaded.into_bytes().unwrap_or_default()));
        Ok(&self.scripts[self.scripts.len() - 1].1)
    }
}
