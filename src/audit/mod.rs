//! cascache's entries in Redis: in dumps, in logs and on live servers.

pub(crate) mod codes;
mod file_audit;
pub(crate) mod files;
pub(crate) mod gates;
pub(crate) mod live;
mod version_index;

/// How Redis is read.
#[derive(Clone, Debug, Default)]
pub(crate) struct RedisOptions {
    /// Keys a second, for a live server.
    pub rate: Option<u32>,
    /// The time that expiry is judged by, in Unix milliseconds.
    pub now: Option<i64>,
    pub connect: crate::input::redis::client::ConnectOptions,
}

fn now_millis() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

/// The entries of a run that wait for a version from some other input.
#[derive(Default)]
pub(crate) struct Audits;

/// Gives the verdicts that had to wait until every input was read.
pub(crate) fn conclude(_: &mut crate::inspect::Run<'_>) -> crate::inspect::Outcome {
    Ok(())
}
