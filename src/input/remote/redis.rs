//! Redis or Redis Cluster as a remote.

use std::time::Duration;

use super::keys::Keys;
use super::service::{KeyRead, RemoteConnection, RemoteResult, RemoteService, RemoteValue};
use crate::codec::gocache::ENTRY_LENGTH;
use crate::input::redis::client::{Client, ClientError, OwnedReply, Pipeline, Walk, WalkOptions};
use crate::input::url::ServerUrl;

pub(crate) struct RedisService {
    url: ServerUrl,
    name: String,
    keys: Keys,
    /// How long a key lasts after its last use. `None` for a job that may not write.
    lifetime: Option<Duration>,
}

impl RedisService {
    pub fn new(url: &ServerUrl, project: Option<&str>, lifetime: Option<Duration>) -> Self {
        Self { url: url.clone(), name: url.to_string(), keys: Keys::in_redis(project), lifetime }
    }

    fn delete_keys(&self) -> Result<u64, ClientError> {
        let mut client = Client::connect(&self.url)?;
        let pattern = Some(format!("{}*", self.keys.prefix()).into());
        let options = WalkOptions { pattern, every_database: false, keys_per_second: None };
        let mut walk = Walk::start(&mut client, options)?;
        let mut deleted = 0;
        while let Some(page) = walk.next_page(&mut client)? {
            let mut pipeline = Pipeline::new();
            for key in &page.keys {
                if str::from_utf8(key).is_ok_and(|key| self.keys.owns(key)) {
                    pipeline.command(&[b"DEL", key]);
                }
            }
            let replies = client.run_checked(&pipeline)?;
            deleted +=
                replies.iter().filter(|reply| **reply == OwnedReply::Integer(1)).count() as u64;
        }
        Ok(deleted)
    }
}

impl RemoteService for RedisService {
    fn name(&self) -> &str {
        &self.name
    }

    fn keys(&self) -> &Keys {
        &self.keys
    }

    fn batch_size(&self) -> usize {
        128
    }

    fn recheck_after(&self) -> Duration {
        Duration::ZERO
    }

    fn connect(&self) -> RemoteResult<Box<dyn RemoteConnection>> {
        let client = Client::connect(&self.url).map_err(|error| error.to_string())?;
        let milliseconds = self.lifetime.map(|time| time.as_millis().max(1).to_string());
        Ok(Box::new(RedisConnection { client, milliseconds }))
    }

    fn clear(&self) -> RemoteResult<Option<u64>> {
        self.delete_keys().map(Some).map_err(|error| error.to_string())
    }
}

struct RedisConnection {
    client: Client,
    /// The lifetime of a key, as Redis takes it.
    milliseconds: Option<String>,
}

/// Sends a command that reads a string for each key, and renews the keys if `milliseconds` is given.
fn read_values(
    client: &mut Client,
    keys: &[String],
    (command, arguments): (&[u8], &[&[u8]]),
    milliseconds: Option<&str>,
) -> Result<Vec<Option<RemoteValue>>, ClientError> {
    let mut pipeline = Pipeline::new();
    for key in keys.iter().map(String::as_bytes) {
        pipeline.command(&[&[command, key], arguments].concat());
        milliseconds.map(|time| pipeline.command(&[b"PEXPIRE", key, time.as_bytes()]));
    }
    let replies = client.run(&pipeline)?;
    let value = |reply| match reply {
        OwnedReply::Error(text) if text.starts_with("WRONGTYPE") => Ok(Some(RemoteValue::unread())),
        reply => Ok(client.check(reply)?.into_bytes().map(RemoteValue::of)),
    };
    // A renewal may be refused, as by a replica, and the value is good all the same.
    replies.into_iter().step_by(1 + usize::from(milliseconds.is_some())).map(value).collect()
}

impl RedisConnection {
    fn read_starts(&mut self, keys: &[String]) -> Result<Vec<Option<RemoteValue>>, ClientError> {
        let (last, renewal) = ((ENTRY_LENGTH - 1).to_string(), self.milliseconds.as_deref());
        let command: (&[u8], &[&[u8]]) = (b"GETRANGE", &[b"0", last.as_bytes()]);
        match read_values(&mut self.client, keys, command, renewal) {
            // For a key that is not there, GETRANGE gives an empty string.
            Ok(starts) => {
                Ok(starts.into_iter().map(|start| start.filter(|v| !v.bytes.is_empty())).collect())
            }
            // An ACL may allow no other read than GET.
            Err(ClientError::Refused { .. }) => {
                let start =
                    |value: RemoteValue| value.bytes.into_iter().take(ENTRY_LENGTH).collect();
                let mut starts = Vec::new();
                for some_keys in keys.chunks(32) {
                    let values = read_values(&mut self.client, some_keys, (b"GET", &[]), renewal)?;
                    starts.extend(
                        values.into_iter().map(|value| value.map(start).map(RemoteValue::of)),
                    );
                }
                Ok(starts)
            }
            Err(error) => Err(error),
        }
    }
}

fn as_answer(values: Result<Vec<Option<RemoteValue>>, ClientError>) -> RemoteResult<Vec<KeyRead>> {
    Ok(values.map_err(|error| error.to_string())?.into_iter().map(KeyRead::from).collect())
}

impl RemoteConnection for RedisConnection {
    fn get(&mut self, keys: &[String]) -> RemoteResult<Vec<KeyRead>> {
        as_answer(read_values(&mut self.client, keys, (b"GET", &[]), self.milliseconds.as_deref()))
    }

    fn get_starts(&mut self, keys: &[String]) -> RemoteResult<Vec<KeyRead>> {
        as_answer(self.read_starts(keys))
    }

    fn put(&mut self, values: Vec<(String, Vec<u8>)>) -> RemoteResult<Vec<RemoteResult<()>>> {
        let milliseconds = self.milliseconds.as_deref().unwrap_or_default().as_bytes();
        let mut pipeline = Pipeline::new();
        for (key, value) in values {
            pipeline.command(&[b"SET", key.as_bytes(), &value, b"PX", milliseconds]);
        }
        let replies = self.client.run(&pipeline).map_err(|error| error.to_string())?;
        let outcome = |reply| self.client.check(reply).map(drop).map_err(|error| error.to_string());
        Ok(replies.into_iter().map(outcome).collect())
    }
}
