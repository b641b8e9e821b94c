//! The URL of a Redis server: where it is, who we are there, and how to reach it.

use std::fmt;
use std::path::PathBuf;

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, percent_encode};

const DEFAULT_PORT: u16 = 6379;
const DEFAULT_SENTINEL_PORT: u16 = 26379;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Transport {
    Tcp,
    Tls,
    Unix,
}

fn transport_of(scheme: &str) -> Option<Transport> {
    match scheme.to_ascii_lowercase().as_str() {
        "redis" | "valkey" => Some(Transport::Tcp),
        "rediss" | "valkeys" => Some(Transport::Tls),
        "unix" | "redis+unix" | "valkey+unix" => Some(Transport::Unix),
        _ => None,
    }
}

/// Whether `text` names a Redis server, and not a path.
pub(crate) fn is_url(text: &str) -> bool {
    text.split_once("://").is_some_and(|(scheme, _)| transport_of(scheme).is_some())
}

/// The URL without its user, its password, and any option but the database.
pub(crate) fn display_name(url: &str) -> String {
    let Parts { scheme, place, options, .. } = Parts::of(url);
    let is_database = |option: &&str| {
        option.strip_prefix("db=").is_some_and(|number| number.parse::<u32>().is_ok())
    };
    match options.split('&').find(is_database) {
        Some(database) => format!("{scheme}://{place}?{database}"),
        None => format!("{scheme}://{place}"),
    }
}

/// `SCHEME://CREDENTIALS@PLACE?OPTIONS`
struct Parts<'a> {
    scheme: &'a str,
    credentials: Option<&'a str>,
    place: &'a str,
    options: &'a str,
}

impl<'a> Parts<'a> {
    fn of(url: &'a str) -> Self {
        let (scheme, rest) = url.split_once("://").unwrap_or(("redis", url));
        let is_bare_path = transport_of(scheme) == Some(Transport::Unix) && rest.starts_with('/');
        // A password may hold an `@`, before the host or as an option.
        let end = ["?pass", "&pass"].iter().filter_map(|option| rest.find(option)).min();
        let at = rest[..end.unwrap_or(rest.len())].rfind('@').filter(|_| !is_bare_path);
        let after = at.map_or(rest, |at| &rest[at + 1..]);
        let after = after.split('#').next().unwrap_or(after);
        let (place, options) = after.split_once('?').unwrap_or((after, ""));
        Self { scheme, credentials: at.map(|at| &rest[..at]), place, options }
    }
}

/// What the scheme, host and port of a URL cannot say. Each field is also an option of the URL,
/// under the name of its flag, so that two servers of one command can differ.
#[derive(Clone, Debug, Default)]
pub(crate) struct ConnectOptions {
    pub tls_ca: Option<PathBuf>,
    pub tls_cert: Option<PathBuf>,
    pub tls_key: Option<PathBuf>,
    pub sentinel_master: Option<String>,
}

impl ConnectOptions {
    /// The URL with these options. Those that it has already take precedence.
    pub fn added_to(&self, url: &str) -> String {
        fn bytes(path: &Option<PathBuf>) -> Option<&[u8]> {
            path.as_ref().map(|path| path.as_os_str().as_encoded_bytes())
        }
        let options = [
            ("tls-ca", bytes(&self.tls_ca)),
            ("tls-cert", bytes(&self.tls_cert)),
            ("tls-key", bytes(&self.tls_key)),
            ("sentinel-master", self.sentinel_master.as_deref().map(str::as_bytes)),
        ];
        let mut url = url.trim_end_matches('?').to_owned();
        for (name, value) in options {
            let Some(value) = value else { continue };
            let separator = if Parts::of(&url).options.is_empty() { '?' } else { '&' };
            url += &format!("{separator}{name}={}", percent_encode(value, NON_ALPHANUMERIC));
        }
        url
    }

    fn has_tls_files(&self) -> bool {
        self.tls_ca.is_some() || self.tls_cert.is_some() || self.tls_key.is_some()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Address {
    Tcp { host: String, port: u16 },
    Unix(PathBuf),
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp { host, port } if host.contains(':') => write!(f, "[{host}]:{port}"),
            Self::Tcp { host, port } => write!(f, "{host}:{port}"),
            Self::Unix(path) => path.display().fmt(f),
        }
    }
}

#[derive(Clone)]
pub(super) struct Credentials {
    pub user: Option<Vec<u8>>,
    pub password: Vec<u8>,
}

pub(super) struct ServerUrl {
    pub address: Address,
    pub uses_tls: bool,
    pub credentials: Option<Credentials>,
    pub database: Option<u32>,
    pub options: ConnectOptions,
}

impl ServerUrl {
    /// `fallback_password` is used if the URL has none. An error never quotes the URL.
    pub fn parse(url: &str, fallback_password: Option<Vec<u8>>) -> Result<Self, &'static str> {
        let parts = Parts::of(url);
        let transport = transport_of(parts.scheme).ok_or("its scheme is unknown")?;
        if url.contains('#') || !url.contains("://") {
            return Err("it has a #, or no scheme");
        }
        let option = |name: &str| {
            let mut pairs = parts.options.split('&').filter_map(|pair| pair.split_once('='));
            pairs.find(|(found, _)| *found == name).map(|(_, value)| value)
        };
        let text = |name| option(name).map(decode_text);
        let options = ConnectOptions {
            tls_ca: text("tls-ca").map(PathBuf::from),
            tls_cert: text("tls-cert").map(PathBuf::from),
            tls_key: text("tls-key").map(PathBuf::from),
            sentinel_master: text("sentinel-master"),
        };
        let (address, path) = match transport {
            Transport::Unix if parts.place.is_empty() => return Err("it has no path"),
            Transport::Unix => (Address::Unix(decode_text(parts.place).into()), ""),
            Transport::Tcp | Transport::Tls => {
                let (server, path) = parts.place.split_once('/').unwrap_or((parts.place, ""));
                let is_sentinel = options.sentinel_master.is_some();
                let port = if is_sentinel { DEFAULT_SENTINEL_PORT } else { DEFAULT_PORT };
                (parse_address(server, port)?, path.trim_matches('/'))
            }
        };
        if options.has_tls_files() && transport != Transport::Tls {
            return Err("--tls-ca, --tls-cert and --tls-key need rediss://");
        }
        let number = |text: &str| text.parse::<u32>().map_err(|_| "its database is no number");
        let in_path = Some(path).filter(|path| !path.is_empty()).map(number).transpose()?;
        let in_option = option("db").map(number).transpose()?;
        if in_path.zip(in_option).is_some_and(|(one, other)| one != other) {
            return Err("it names two databases");
        }
        let (user, password) = match parts.credentials {
            Some(both) => both.split_once(':').map_or((both, ""), |pair| pair),
            None => {
                let either = |short, long| option(short).or(option(long)).unwrap_or_default();
                (either("user", "username"), either("pass", "password"))
            }
        };
        let credentials = match (decode(user), decode(password).or(fallback_password)) {
            (user, Some(password)) => Some(Credentials { user, password }),
            // As for redis-cli, one word before the `@` is a password.
            (word, None) => word.map(|password| Credentials { user: None, password }),
        };
        let (uses_tls, database) = (transport == Transport::Tls, in_path.or(in_option));
        Ok(Self { address, uses_tls, credentials, database, options })
    }
}

fn decode(text: &str) -> Option<Vec<u8>> {
    (!text.is_empty()).then(|| percent_decode_str(text).collect())
}

fn decode_text(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into()
}

fn parse_address(text: &str, default_port: u16) -> Result<Address, &'static str> {
    let (host, port) = match text.strip_prefix('[') {
        Some(bracketed) => bracketed.split_once(']').ok_or("its host lacks a ]")?,
        None => text.split_at(text.find(':').unwrap_or(text.len())),
    };
    let port = match port.strip_prefix(':').unwrap_or(port) {
        "" => default_port,
        digits => digits.parse().map_err(|_| "its port is no number up to 65535")?,
    };
    if host.is_empty() {
        return Err("it has no host");
    }
    Ok(Address::Tcp { host: host.into(), port })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(url: &str) -> ServerUrl {
        ServerUrl::parse(url, None).unwrap()
    }

    #[test]
    fn a_name_holds_no_password() {
        assert_eq!(display_name("rediss://app:p@ss/w@db:1/2#insecure"), "rediss://db:1/2");
        assert_eq!(display_name("redis://db?password=x@y&db=5"), "redis://db?db=5");
        assert_eq!(display_name("unix://app:secret@/run/r.sock"), "unix:///run/r.sock");
        assert_eq!(display_name("unix:///run/a@b.sock?pass=x"), "unix:///run/a@b.sock");
    }

    #[test]
    fn the_database_is_in_the_path_or_in_an_option() {
        for url in ["redis://h/5", "redis://h?db=5", "redis://h/?x=1&db=5", "unix:///s?db=5"] {
            assert_eq!(parse(url).database, Some(5), "{url}");
        }
        assert_eq!(parse("redis://[::1]/").database, None);
        for url in ["redis://h/1?db=2", "redis://h/x", "redis://h:x", "redis://", "unix://"] {
            assert!(ServerUrl::parse(url, None).is_err(), "{url}");
        }
    }

    #[test]
    fn flags_become_options_and_yield_to_those_of_the_url() {
        let flags = ConnectOptions {
            tls_ca: Some("a&b@c?.pem".into()),
            sentinel_master: Some("flag".into()),
            ..ConnectOptions::default()
        };
        let url = parse(&flags.added_to("rediss://u:p%40?@h/3?sentinel-master=own"));
        assert_eq!(url.options.tls_ca, flags.tls_ca);
        assert_eq!(url.options.sentinel_master.as_deref(), Some("own"));
        assert_eq!(url.address.to_string(), "h:26379");
        assert_eq!(url.credentials.unwrap().password, b"p@?");
    }
}
