//! The options of a [`Reader`] that select records, and that say where the versions are.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use super::Reader;
use crate::pipeline::filter::glob_set;

/// A record must pass each kind of filter that is set, and one of its values.
impl Reader {
    /// Only records whose key, or Redis key, matches this glob. Repeatable.
    ///
    /// # Errors
    ///
    /// [`io::ErrorKind::InvalidInput`], if the pattern is no glob.
    pub fn key(mut self, glob: &str) -> io::Result<Self> {
        let filters = &mut self.settings.filters;
        filters.key_patterns.push(glob.into());
        filters.keys = Some(glob_set("key", &filters.key_patterns).map_err(invalid)?);
        Ok(self)
    }

    /// Only this cascache namespace or LoomCache map. Repeatable.
    pub fn namespace(mut self, name: impl AsRef<[u8]>) -> Self {
        self.settings.filters.namespaces.push(name.as_ref().into());
        self
    }

    /// Only this operation or kind, such as `MAP_PUT`, `put` or `bulk`. Repeatable.
    pub fn operation(mut self, name: &str) -> Self {
        self.settings.filters.operations.push(name.into());
        self
    }

    /// Only records whose key, bytes or decoded view match this regular expression.
    ///
    /// # Errors
    ///
    /// [`io::ErrorKind::InvalidInput`], if the pattern does not compile.
    pub fn grep(mut self, regex: &str) -> io::Result<Self> {
        self.settings.filters.grep = Some(regex.parse().map_err(invalid)?);
        Ok(self)
    }

    /// Only records for which this jq expression on their JSON is true, as `--where` does.
    ///
    /// # Errors
    ///
    /// [`io::ErrorKind::InvalidInput`], if the expression does not compile.
    pub fn condition(mut self, jq: &str) -> io::Result<Self> {
        self.settings.filters.condition = Some(Arc::new(jq.parse().map_err(invalid)?));
        Ok(self)
    }

    /// Only records to or from this IP address, port, or both. Repeatable.
    ///
    /// # Errors
    ///
    /// [`io::ErrorKind::InvalidInput`], if it is none of these.
    pub fn flow(mut self, address: &str) -> io::Result<Self> {
        self.settings.filters.flows.push(address.parse().map_err(invalid)?);
        Ok(self)
    }

    /// Only what was recorded at `time` or later.
    pub fn since(mut self, time: SystemTime) -> Self {
        self.settings.filters.since = Some(unix_nanos(time));
        self
    }

    /// Only what was recorded at `time` or earlier.
    pub fn until(mut self, time: SystemTime) -> Self {
        self.settings.filters.until = Some(unix_nanos(time));
        self
    }

    /// Stops after so many records.
    pub fn limit(mut self, records: u64) -> Self {
        self.settings.record_limit = Some(records);
        self
    }

    /// Names a file or a `redis://` URL that holds the inputs' version keys. Repeatable.
    pub fn versions(mut self, input: impl AsRef<Path>) -> Self {
        self.settings.redis.version_inputs.push(input.as_ref().into());
        self
    }

    /// Reads at most so many keys a second from a live server.
    pub fn rate(mut self, keys_a_second: std::num::NonZeroU32) -> Self {
        self.settings.redis.rate = Some(keys_a_second.get());
        self
    }
}

pub(super) fn invalid(problem: impl Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, problem.to_string())
}

fn unix_nanos(time: SystemTime) -> i128 {
    match time.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    }
}
