//! What can go wrong with a Redis server, in words that say what to do.

use redis::{ErrorKind, RedisError};

use crate::codec::escape::excerpt;

/// A failure to talk to Redis. No variant holds a password.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ClientError {
    #[error(
        "{server} is no Redis URL ({reason}): expected redis://[USER:PASSWORD@]HOST[:PORT][/DB], \
         with any of / ? # % in the password percent-encoded"
    )]
    Url { server: String, reason: String },
    #[error("cannot connect to {server}: {reason}")]
    Unreachable { server: String, reason: String },
    #[error("{server} {problem}: give redis://USER:PASSWORD@HOST, or set REDISCLI_AUTH")]
    Authentication { server: String, problem: &'static str },
    #[error("lost the connection to {server}: {reason}")]
    Lost { server: String, reason: String },
    #[error("{server} refused a command: {reply}{advice}")]
    Refused { server: String, reply: String, advice: &'static str },
}

impl ClientError {
    pub(super) fn url(server: &str, error: &RedisError) -> Self {
        let text = error.to_string();
        let reason = text.split(" - ").next().unwrap_or_default().to_lowercase();
        Self::Url { server: server.into(), reason }
    }

    pub(super) fn connecting(server: &str, error: &RedisError) -> Self {
        let server = server.into();
        match error.kind() {
            ErrorKind::AuthenticationFailed => {
                Self::Authentication { server, problem: "refused the user or the password" }
            }
            _ if error.to_string().contains("Authentication required") => {
                Self::Authentication { server, problem: "needs a password" }
            }
            _ => Self::Unreachable { server, reason: describe(error) },
        }
    }

    pub(super) fn lost(server: &str, error: &RedisError) -> Self {
        Self::Lost { server: server.into(), reason: describe(error) }
    }

    pub(super) fn refused(server: &str, reply: &str) -> Self {
        let server = server.into();
        let advice = match reply.split(' ').next().unwrap_or_default() {
            "NOAUTH" => return Self::Authentication { server, problem: "needs a password" },
            "NOPERM" => " (use a user whose ACL allows it)",
            "READONLY" => " (give the address of the primary)",
            "OOM" => " (raise maxmemory, or free some)",
            "MOVED" | "ASK" => " (the user needs the right to run CLUSTER SLOTS)",
            "CLUSTERDOWN" | "TRYAGAIN" | "LOADING" | "BUSY" => " (try again later)",
            _ => "",
        };
        Self::Refused { server, reply: excerpt(reply.as_bytes(), 300), advice }
    }
}

fn describe(error: &RedisError) -> String {
    if error.is_connection_refusal() {
        "connection refused. Check that the server is running, and its port".into()
    } else if error.is_timeout() {
        "no answer in time. Check the address, and whether it needs TLS (rediss://)".into()
    } else if error.kind() == ErrorKind::Parse {
        "its answer is not Redis's. Check the port, and whether it needs TLS (rediss://)".into()
    } else if error.is_connection_dropped() {
        "the server closed it. Check its log, and whether it needs TLS (rediss://)".into()
    } else {
        excerpt(error.to_string().as_bytes(), 300)
    }
}
