//! What can go wrong with a Redis server, in words that say what to do.

use std::io::{self, ErrorKind};

use crate::codec::escape::{counted, quoted, shortened};
use crate::codec::redaction;

/// A failure to talk to Redis. Its message says what to do, and holds no password.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct RedisError(pub(crate) ClientError);

impl RedisError {
    /// What went wrong.
    pub fn kind(&self) -> RedisErrorKind {
        self.0.kind()
    }
}

/// The kind is the nearest of the system's, and the [`RedisError`] is inside.
impl From<RedisError> for io::Error {
    fn from(error: RedisError) -> Self {
        let kind = match error.kind() {
            RedisErrorKind::Configuration => ErrorKind::InvalidInput,
            RedisErrorKind::Unreachable => ErrorKind::ConnectionRefused,
            RedisErrorKind::Timeout => ErrorKind::TimedOut,
            RedisErrorKind::Disconnected => ErrorKind::ConnectionReset,
            RedisErrorKind::Authentication | RedisErrorKind::Forbidden => {
                ErrorKind::PermissionDenied
            }
            RedisErrorKind::Busy => ErrorKind::ResourceBusy,
            RedisErrorKind::Unsupported => ErrorKind::Unsupported,
            RedisErrorKind::Protocol => ErrorKind::InvalidData,
            _ => ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

/// The kinds of [`RedisError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RedisErrorKind {
    /// The URL, or a file or a name that it gives, cannot be used.
    Configuration,
    /// No connection could be made.
    Unreachable,
    /// The server did not answer in time. A write may have happened all the same.
    Timeout,
    /// The connection broke. A write may have happened all the same.
    Disconnected,
    /// One side does not trust the other's certificate, or the port does not speak TLS.
    Tls,
    /// The user or the password is wrong or missing.
    Authentication,
    /// The user's ACL forbids a command or a key.
    Forbidden,
    /// The server is busy or loading, or its Cluster is down. It may work later.
    Busy,
    /// The server has no such command, or is a proxy that does not pass it on.
    Unsupported,
    /// The server refused a command for another reason, such as being full or a replica.
    Refused,
    /// The answer is not one that Redis gives.
    Protocol,
    /// Not every key can be listed, as on a replica that is out of sync, or after a failover.
    Incomplete,
}

/// What a [`RedisError`] holds. No variant holds a password.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ClientError {
    #[error(
        "{server} is no Redis URL ({reason}): expected redis://[USER:PASSWORD@]HOST[:PORT][/DB], \
         rediss://... or unix://PATH, with any of / ? # % & in the password percent-encoded"
    )]
    Url { server: String, reason: String },
    #[error("cannot connect to {server}: {reason}")]
    Unreachable { server: String, reason: String, kind: RedisErrorKind },
    #[error("{server} {problem}: give redis://USER:PASSWORD@HOST, or set REDISCLI_AUTH")]
    Authentication { server: String, problem: &'static str },
    #[error(
        "the Sentinel {server} {problem}: give its own in SENTINEL_AUTH, or as ?sentinel-password="
    )]
    SentinelAuthentication { server: String, problem: &'static str },
    #[error("lost the connection to {server}: {reason}")]
    Lost { server: String, reason: String, kind: RedisErrorKind },
    #[error("{server} refused a command: {reply}{advice}")]
    Refused { server: String, reply: String, advice: String },
    #[error(
        "{server} gave an answer to {command} that Redis never gives: if it is a proxy, give the \
         address of the server behind it"
    )]
    Unexpected { server: String, command: &'static str },
    #[error("{server} cannot be read whole: {reason}")]
    NotWhole { server: String, reason: String },
    /// The other nodes have been read.
    #[error(
        "{server} cannot be read whole, so only its other nodes are: {reasons}. If the nodes are \
         behind tunnels, give the URL of each primary, and --shards"
    )]
    NodesDown { server: String, reasons: String },
    #[error(
        "{server} cannot be scanned: it {sign}, as a proxy such as twemproxy or Envoy does. Give the \
         servers behind it, and --shards"
    )]
    Proxy { server: String, sign: &'static str },
    #[error(
        "{server} cannot be read whole: this user may not read {}, such as {}. Grant the ACL rule \
         ~* (or %R~*), or choose keys that it may read with --namespace",
        counted(*count, "key"), quoted(example)
    )]
    ForbiddenKeys { server: String, count: u64, example: Vec<u8> },
}

impl ClientError {
    pub fn kind(&self) -> RedisErrorKind {
        match self {
            Self::Url { .. } => RedisErrorKind::Configuration,
            Self::Unreachable { kind, .. } | Self::Lost { kind, .. } => *kind,
            Self::Authentication { .. } | Self::SentinelAuthentication { .. } => {
                RedisErrorKind::Authentication
            }
            Self::Refused { reply, .. } => match reply.split(' ').next().unwrap_or_default() {
                "NOPERM" => RedisErrorKind::Forbidden,
                "CLUSTERDOWN" | "TRYAGAIN" | "LOADING" | "BUSY" => RedisErrorKind::Busy,
                _ if is_unknown_command(reply) => RedisErrorKind::Unsupported,
                _ => RedisErrorKind::Refused,
            },
            Self::Unexpected { .. } => RedisErrorKind::Protocol,
            Self::NotWhole { .. } | Self::NodesDown { .. } => RedisErrorKind::Incomplete,
            Self::Proxy { .. } => RedisErrorKind::Unsupported,
            Self::ForbiddenKeys { .. } => RedisErrorKind::Forbidden,
        }
    }

    /// Whether the server could not be reached, or stopped answering.
    pub(super) fn is_outage(&self) -> bool {
        use RedisErrorKind::{Disconnected, Timeout, Unreachable};
        matches!(self.kind(), Unreachable | Timeout | Disconnected)
    }

    /// For a server that has not answered yet, where the fault may be in how we talk to it.
    pub(super) fn unreachable(server: &str, error: &io::Error) -> Self {
        Self::Unreachable { server: server.into(), reason: describe(error), kind: kind_of(error) }
    }

    pub(super) fn misconfigured(server: &str, reason: String) -> Self {
        Self::Unreachable { server: server.into(), reason, kind: RedisErrorKind::Configuration }
    }

    /// For a server that has answered before.
    pub(super) fn lost(server: &str, error: &io::Error) -> Self {
        let kind = kind_of(error);
        let reason = match kind {
            RedisErrorKind::Timeout => {
                "no answer in time. It may be busy with a slow command, or paused".into()
            }
            RedisErrorKind::Disconnected => {
                "the server closed it. It may have restarted, or dropped this client: check its log"
                    .into()
            }
            _ => describe(error),
        };
        Self::Lost { server: server.into(), reason, kind }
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
            "CLUSTERDOWN" => {
                " (a primary is down, and the others then answer only with \
                 cluster-allow-reads-when-down yes, or cluster-require-full-coverage no)"
            }
            "BUSY" => " (it is busy: try again when its script has ended)",
            "TRYAGAIN" | "LOADING" => " (try again later)",
            _ if is_unknown_command(reply) => {
                " (it is renamed or disabled there, or this is a proxy; for a Sentinel, give \
                 --sentinel-master NAME)"
            }
            _ => "",
        };
        let advice = shortened(advice, 300);
        Self::Refused { server, reply: shortened(redaction::before_quotation(reply), 300), advice }
    }
}

/// The command in `NOPERM this user has no permissions to run the 'get' command`.
fn forbidden_command(reply: &str) -> Option<&str> {
    Some(reply.split_once("to run the '")?.1.split_once('\'')?.0)
}

/// In the words of Redis, or of a proxy.
pub(super) fn is_unknown_command(reply: &str) -> bool {
    let reply = reply.to_ascii_lowercase();
    ["unknown command", "unsupported command", "not supported", "not allowed"]
        .iter()
        .any(|words| reply.contains(words))
}

/// Whether the server takes no command from us at present, so that this says nothing of the command.
pub(super) fn refuses_everything(reply: &str) -> bool {
    ["NOAUTH", "DENIED", "BUSY "].iter().any(|code| reply.starts_with(code))
        || reply.contains("max number")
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

fn kind_of(error: &io::Error) -> RedisErrorKind {
    match error.kind() {
        _ if error.get_ref().is_some_and(|inner| inner.is::<rustls::Error>()) => {
            RedisErrorKind::Tls
        }
        ErrorKind::TimedOut | ErrorKind::WouldBlock => RedisErrorKind::Timeout,
        ErrorKind::InvalidData => RedisErrorKind::Protocol,
        _ if is_closed(error) => RedisErrorKind::Disconnected,
        _ => RedisErrorKind::Unreachable,
    }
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
            "no answer in time. It may be busy or paused; if not, check the address, and whether it \
             uses TLS (rediss://)"
        }
        ErrorKind::InvalidData => {
            "its answer is not Redis's. Check the port, and whether it needs TLS (rediss://)"
        }
        _ if is_closed(error) => {
            "the server closed it. Check its log, and whether it needs TLS (rediss://) or a \
             client certificate (--tls-cert, --tls-key)"
        }
        _ => return shortened(&error.to_string(), 300),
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
            "Give a name that it lists to --tls-name; if it lists none, give the certificate itself \
             to --tls-ca"
        }
        rustls::Error::InvalidCertificate(_) => {
            "Give its authority's certificate to --tls-ca, or the server's own if it is self-signed"
        }
        rustls::Error::AlertReceived(_) => {
            "The server may want a client certificate that it trusts: give --tls-cert and --tls-key"
        }
        _ => "Check that this port speaks TLS, or use redis://",
    };
    format!("{}. {advice}", shortened(&error.to_string(), 300))
}
