//! The connection to one Redis server.

use std::time::Duration;

use redis::{Connection, ConnectionAddr, ConnectionInfo, RedisResult};

use super::error::ClientError;
use super::pipeline::{Command, Pipeline, Reply};
use crate::codec::resp::append_command;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const REPLY_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct Node {
    name: String,
    info: ConnectionInfo,
    /// Made on first use, and again after a failure.
    connection: Option<Connection>,
    /// Each loaded script, with its hash.
    scripts: Vec<(&'static str, Vec<u8>)>,
}

impl Node {
    pub fn new(name: String, info: ConnectionInfo) -> Self {
        Self { name, info, connection: None, scripts: Vec::new() }
    }

    pub fn address(&self) -> &ConnectionAddr {
        self.info.addr()
    }

    pub fn host(&self) -> &str {
        match self.address() {
            ConnectionAddr::Tcp(host, _) | ConnectionAddr::TcpTls { host, .. } => host,
            _ => "",
        }
    }

    pub fn forget_scripts(&mut self) {
        self.scripts.clear();
    }

    /// Sends the commands, each behind `ASKING` where its flag says so, and reads their replies.
    /// Nothing is sent twice after a failure, since it may have run.
    pub fn exchange<'a>(
        &mut self,
        pipeline: &Pipeline,
        commands: impl Iterator<Item = (&'a Command, bool)> + Clone,
    ) -> Result<Vec<Reply>, ClientError> {
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => self.connect().map_err(|error| ClientError::connecting(&self.name, &error))?,
        };
        let replies = self.converse(&mut connection, pipeline, commands);
        self.connection = replies.is_ok().then_some(connection);
        replies.map_err(|error| ClientError::lost(&self.name, &error))
    }

    fn connect(&self) -> RedisResult<Connection> {
        #[allow(deprecated, reason = "the other provider is a large C build, for post-quantum TLS")]
        let provider = rustls::crypto::ring::default_provider();
        // It fails only if the program has chosen a provider already.
        _ = provider.install_default();
        let client = redis::Client::open(self.info.clone())?;
        let connection = client.get_connection_with_timeout(CONNECT_TIMEOUT)?;
        connection.set_read_timeout(Some(REPLY_TIMEOUT))?;
        connection.set_write_timeout(Some(REPLY_TIMEOUT))?;
        Ok(connection)
    }

    fn converse<'a>(
        &mut self,
        connection: &mut Connection,
        pipeline: &Pipeline,
        commands: impl Iterator<Item = (&'a Command, bool)> + Clone,
    ) -> RedisResult<Vec<Reply>> {
        let mut out = Vec::new();
        for (command, asking) in commands.clone() {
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
        connection.send_packed_command(&out)?;
        let receive = |(_, asking)| {
            if asking {
                connection.recv_response()?;
            }
            connection.recv_response().map(Reply::from)
        };
        commands.map(receive).collect()
    }

    /// Empty where the server refuses `SCRIPT LOAD`.
    fn hash_of(&mut self, connection: &mut Connection, lua: &'static str) -> RedisResult<&[u8]> {
        if let Some(known) = self.scripts.iter().position(|(known, _)| *known == lua) {
            return Ok(&self.scripts[known].1);
        }
        let mut load = Vec::new();
        append_command(&mut load, &[b"SCRIPT", b"LOAD", lua.as_bytes()]);
        connection.send_packed_command(&load)?;
        let hash = Reply::from(connection.recv_response()?).into_bytes().unwrap_or_default();
        self.scripts.push((lua, hash));
        Ok(&self.scripts[self.scripts.len() - 1].1)
    }
}
