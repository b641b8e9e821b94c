//! What can go wrong with a Redis server, in words that say what to do.

use std::io::{self, ErrorKind};

use crate::codec::escape::{counted, excerpt, quoted};

/// A failure to talk to Redis. No variant holds a password.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ClientError {
    #[error(
        "{server} is no Redis URL ({reason}): expected redis://[USER:PASSWORD@]HOST[:PORT][/DB], \
         rediss://... or unix://PATH, with any of / ? # % & in the password percent-encoded"
    )]
    Url { server: String, reason: String },
    #[error("cannot connect to {server}: {reason}")]
    Unreachable { server: String, reason: String },
    #[error("{server} {problem}: give redis://USER:PASSWORD@HOST, or set REDISCLI_AUTH")]
    Authentication { server: String, problem: &'static str },
    #[error(
        "the Sentinel {server} {problem}: give its own in SENTINEL_AUTH, or as ?sentinel-password="
    )]
    SentinelAuthentication { server: String, problem: &'static str },
    #[error("lost the connection to {server}: {reason}")]
    Lost { server: String, reason: String },
    #[error("{server} refused a command: {reply}{advice}")]
    Refused { server: String, reply: String, advice: String },
    #[error(
        "{server} gave an answer to {command} that Redis never gives: if it is a proxy, give the \
         address of the server behind it"
    )]
    Unexpected { server: String, command: &'static str },
    #[error("{server} cannot be read whole: {reason}")]
    NotWhole { server: String, reason: String },
    #[error(
        "{server} cannot be read whole: this user may not read {}, such as {}. Grant the ACL rule \
         ~* (or %R~*), or choose keys that it may read with --namespace",
        counted(*count, "key"), quoted(example)
    )]
    ForbiddenKeys { server: String, count: u64, example: Vec<u8> },
}

impl ClientError {
    pub(super) fn unreachable(server: &str, error: &io::Error) -> Self {
        Self::Unreachable { server: server.into(), reason: describe(error) }
    }

    pub(super) fn lost(server: &str, error: &io::Error) -> Self {
        Self::Lost { server: server.into(), reason: describe(error) }
    }

    pub(super) fn unexpected(server: &str, command: &'static str) -> Self {
        Self::Unexpected { server: server.into(), command }
    }

    pub(super) fn not_whole(server: &str, reason: impl Into<String>) -> Self {
        Self::NotWhole { server: server.into(), reason: reason.into() }
    }

    pub(super) fn refused(server: &str, reply: &str) -> Self {
        let server = server.into();
        // What follows would be the start of our arguments, which may be a value or a password.
        let reply = reply.split(", with args beginning with").next().unwrap_or(reply);
        let advice = match reply.split(' ').next().unwrap_or_default() {
            "NOAUTH" => return Self::Authentication { server, problem: "needs a password" },
            "NOPERM" => match forbidden_command(reply) {
                Some(command) => &format!(" (grant this user the ACL rule +{command})"),
                None => " (use a user whose ACL allows it; the rule ~* grants every key)",
            },
            "READONLY" | "MASTERDOWN" => " (give the address of the primary)",
            "OOM" => " (raise maxmemory, or free some)",
            "MOVED" | "ASK" => " (grant this user the ACL rule +cluster|slots)",
            "CLUSTERDOWN" | "TRYAGAIN" | "LOADING" | "BUSY" => " (try again later)",
            _ if reply.contains("unknown command") => {
                " (it is renamed or disabled there; for a Sentinel, give --sentinel-master NAME)"
            }
            _ => "",
        };
        let advice = excerpt(advice.as_bytes(), 300);
        Self::Refused { server, reply: excerpt(reply.as_bytes(), 300), advice }
    }
}

/// The command in `NOPERM this user has no permissions to run the 'get' command`.
fn forbidden_command(reply: &str) -> Option<&str> {
    Some(reply.split_once("to run the '")?.1.split_once('\'')?.0)
}

/// Whether an ACL refused the key of a command, and not the command.
pub(super) fn is_forbidden_key(reply: &str) -> bool {
    reply.starts_with("NOPERM") && forbidden_command(reply).is_none()
}

/// Whether the server has closed the connection, and may well take a new one.
pub(super) fn is_closed(error: &io::Error) -> bool {
    use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    matches!(error.kind(), UnexpectedEof | ConnectionReset | ConnectionAborted | BrokenPipe)
}

fn describe(error: &io::Error) -> String {
    if let Some(error) = error.get_ref().and_then(|inner| inner.downcast_ref()) {
        return describe_tls(error);
    }
    match error.kind() {
        ErrorKind::ConnectionRefused => {
            "connection refused. Check that the server is running, and its port"
        }
        ErrorKind::TimedOut | ErrorKind::WouldBlock => {
            "no answer in time. Check the address, and whether it uses TLS (rediss://)"
        }
        ErrorKind::InvalidData => {
            "its answer is not Redis's. Check the port, and whether it needs TLS (rediss://)"
        }
        _ if is_closed(error) => {
            "the server closed it. Check its log, and whether it needs TLS (rediss://) or a \
             client certificate (--tls-cert, --tls-key)"
        }
        _ => return excerpt(error.to_string().as_bytes(), 300),
    }
    .into()
}

fn describe_tls(error: &rustls::Error) -> String {
    use rustls::CertificateError::{ExpiredContext, NotValidForNameContext, NotValidYetContext};
    let advice = match error {
        rustls::Error::InvalidCertificate(ExpiredContext { .. } | NotValidYetContext { .. }) => {
            "Renew it, or check this machine's clock"
        }
        rustls::Error::InvalidCertificate(NotValidForNameContext { .. }) => {
            "Give a name that it lists to --tls-name; if it lists none, give the certificate itself to --tls-ca"
        }
        rustls::Error::InvalidCertificate(_) => {
            "Give its authority's certificate to --tls-ca, or the server's own if it is self-signed"
        }
        rustls::Error::AlertReceived(_) => {
            "The server may want a client certificate that it trusts: give --tls-cert and --tls-key"
        }
        _ => "Check that this port speaks TLS, or use redis://",
    };
    format!("{}. {advice}", excerpt(error.to_string().as_bytes(), 300))
}
