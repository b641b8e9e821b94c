//! Redis or Redis Cluster as a remote.

use std::time::Duration;

use super::{Connection, Remote};
use crate::input::redis::client::{Client, Pipeline, Reply, display_name};

pub(crate) struct Redis {
    url: String,
    name: String,
    /// How long a key lasts after its last use, in milliseconds.
    lifetime: String,
    may_write: bool,
}

impl Redis {
    pub fn new(url: &str, lifetime: Duration, may_write: bool) -> Self {
        let lifetime = lifetime.as_millis().max(1).to_string();
        Self { url: url.into(), name: display_name(url), lifetime, may_write }
    }
}

impl Remote for Redis {
    fn name(&self) -> &str {
        &self.name
    }

    fn connect(&self) -> Result<Box<dyn Connection>, String> {
        let client = Client::connect(&self.url).map_err(|error| error.to_string())?;
        let (lifetime, renews) = (self.lifetime.clone(), self.may_write);
        Ok(Box::new(RedisConnection { client, lifetime, renews }))
    }
}

struct RedisConnection {
    client: Client,
    lifetime: String,
    renews: bool,
}

impl RedisConnection {
    /// Only the first command has to succeed.
    fn first_reply(&mut self, pipeline: &Pipeline) -> Result<Reply, String> {
        let first = self.client.run(pipeline).map(|replies| replies.into_iter().next());
        let checked = first.and_then(|reply| self.client.check(reply.unwrap_or(Reply::Nil)));
        checked.map_err(|error| error.to_string())
    }
}

impl Connection for RedisConnection {
    fn get(&mut self, key: &str) -> Result<Option<Vec<u8>>, String> {
        let mut pipeline = Pipeline::new();
        pipeline.command(&[b"GET", key.as_bytes()]);
        if self.renews {
            pipeline.command(&[b"PEXPIRE", key.as_bytes(), self.lifetime.as_bytes()]);
        }
        self.first_reply(&pipeline).map(Reply::into_bytes)
    }

    fn put(&mut self, key: &str, value: &[u8]) -> Result<(), String> {
        let mut pipeline = Pipeline::new();
        pipeline.command(&[b"SET", key.as_bytes(), value, b"PX", self.lifetime.as_bytes()]);
        self.first_reply(&pipeline).map(drop)
    }
}
