//! One server of a client. Its connection is made when needed, and put in the client's state.

use std::io;
use std::time::{Duration, Instant};

use super::connection::{Connection, Dialer};
use super::error::{self, ClientError};
use super::pipeline::{Command, Pipeline};
use super::reply::Reply;
use super::url::{Address, Sentinel};
use crate::codec::resp::append_command;

/// A server's `timeout` is at least a second, so a connection used since then is still open.
const SURELY_OPEN: Duration = Duration::from_millis(500);

/// The state that every connection of a client is to be in.
#[derive(Clone)]
pub(super) struct Session {
    pub dialer: Dialer,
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
    pub address: Address,
    /// Set if `address` is a Sentinel's.
    pub sentinel: Option<Sentinel>,
    /// How many connections have been made. After the first, the server may be another process.
    pub connections: u32,
    /// The server's answer, if it refused `CLIENT NO-TOUCH`.
    pub no_touch_refusal: Option<String>,
    open: Option<Open>,
    /// Each loaded script, with its hash.
    scripts: Vec<(&'static str, Vec<u8>)>,
}

impl Node {
    pub fn new(name: String, address: Address) -> Self {
        let (sentinel, connections, no_touch_refusal, open, scripts) = Default::default();
        Self { name, address, sentinel, connections, no_touch_refusal, open, scripts }
    }

    pub fn host(&self) -> &str {
        match &self.address {
            Address::Tcp { host, .. } => host,
            Address::Unix(_) => "localhost",
        }
    }

    pub fn forget_scripts(&mut self) {
        self.scripts.clear();
    }

    /// Sends the commands, each behind `ASKING` where its flag says so, and reads their replies.
    /// Nothing is sent twice after a failure, since it may have run.
    pub fn exchange<'a>(
        &mut self,
        session: &Session,
        pipeline: &Pipeline,
        commands: impl Iterator<Item = (&'a Command, bool)> + Clone,
    ) -> Result<Vec<Reply>, ClientError> {
        let mut open = match self.take_if_alive()? {
            Some(open) => open,
            None => self.connect(&session.dialer)?,
        };
        let refusal = self.enter(session, &mut open).map_err(|error| self.lost(&error))?;
        let outcome = match refusal {
            Some(text) => Err(ClientError::refused(&self.name, &text)),
            None => {
                let replies = self.converse(&mut open.connection, pipeline, commands);
                Ok(replies.map_err(|error| self.lost(&error))?)
            }
        };
        self.open = Some(Open { last_used: Instant::now(), ..open });
        outcome
    }

    /// One command. A refusal is a reply like any other.
    pub fn call(&mut self, session: &Session, words: &[&[u8]]) -> Result<Reply, ClientError> {
        let mut pipeline = Pipeline::new();
        pipeline.command(words);
        let commands = pipeline.commands().iter().map(|command| (command, false));
        Ok(self.exchange(session, &pipeline, commands)?.remove(0))
    }

    fn lost(&self, error: &io::Error) -> ClientError {
        ClientError::lost(&self.name, error)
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

    fn connect(&mut self, dialer: &Dialer) -> Result<Open, ClientError> {
        let (name, address) = match &self.sentinel {
            Some(sentinel) => {
                let primary = dialer.ask_sentinel(&self.name, &self.address, sentinel)?;
                (format!("{primary}, the primary of {}", self.name), primary)
            }
            None => (self.name.clone(), self.address.clone()),
        };
        let mut connection = dialer.open(&name, &address)?;
        connection.sign_in(&name, dialer.credentials.as_ref())?;
        self.connections += 1;
        Ok(Open { connection, db: 0, is_gentle: false, last_used: Instant::now() })
    }

    /// Brings the connection into the session's state. Gives the refusal of `SELECT`, if any.
    fn enter(&mut self, session: &Session, open: &mut Open) -> io::Result<Option<String>> {
        if session.is_gentle && !open.is_gentle {
            self.no_touch_refusal = match open.connection.call(&[b"CLIENT", b"NO-TOUCH", b"ON"])? {
                Reply::Error(text) => Some(text),
                _ => None,
            };
            // This only keeps the server from dropping our connection, so a refusal harms no key.
            open.connection.call(&[b"CLIENT", b"NO-EVICT", b"ON"])?;
            open.is_gentle = true;
        }
        if open.db != session.db {
            let number = session.db.to_string();
            if let Reply::Error(text) = open.connection.call(&[b"SELECT", number.as_bytes()])? {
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
        commands: impl Iterator<Item = (&'a Command, bool)> + Clone,
    ) -> io::Result<Vec<Reply>> {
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

    /// Empty where the server refuses `SCRIPT LOAD`.
    fn hash_of(&mut self, connection: &mut Connection, lua: &'static str) -> io::Result<&[u8]> {
        if let Some(known) = self.scripts.iter().position(|(known, _)| *known == lua) {
            return Ok(&self.scripts[known].1);
        }
        let loaded = connection.call(&[b"SCRIPT", b"LOAD", lua.as_bytes()])?;
        self.scripts.push((lua, loaded.into_bytes().unwrap_or_default()));
        Ok(&self.scripts[self.scripts.len() - 1].1)
    }
}
